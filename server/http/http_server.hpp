#pragma once

#include "server/http/thumbnailer.hpp"
#include "server/http/views/view_registry.hpp"
#include "server/net/stream.hpp"
#include "server/rtsp/rtsp_server.hpp"

namespace stripecast::server {

// Throws HttpError for a malformed request. What follows its header stays in `input`.
[[nodiscard]] Task<HttpRequest> receive_http_request(Stream& stream, std::string& input);

class HttpServer {
 public:
  HttpServer(Stage& stage, RtspServer& rtsp) : stage_(stage), rtsp_(rtsp), views_(stage) {}

  // Answers the requests of one connection until it ends.
  [[nodiscard]] Task<> serve(Stream stream);
  // Ends its own threads, which wake tasks.
  void stop() { thumbnailer_.stop(); }

 private:
  Stage& stage_;
  RtspServer& rtsp_;
  ViewRegistry views_;
  Thumbnailer thumbnailer_;
};

}  // namespace stripecast::server
