#pragma once

#include "server/http/thumbnailer.hpp"
#include "server/http/views/view_registry.hpp"
#include "server/net/stream.hpp"
#include "server/rtsp/rtsp_server.hpp"
#include "server/uploads/front_desk.hpp"

namespace stripecast::server {

// Throws HttpError for a malformed request. What follows its header stays in `input`.
[[nodiscard]] Task<HttpRequest> receive_http_request(Stream& stream, std::string& input);

inline constexpr std::string_view kHttpTooManyConnections =
    "HTTP/1.1 503 Service Unavailable\r\nRetry-After: 5\r\nConnection: close\r\nContent-Length: "
    "21\r\n"
    "Access-Control-Allow-Origin: *\r\n\r\ntoo many connections\n";

class HttpServer {
 public:
  HttpServer(Stage& stage, RtspServer& rtsp, FrontDesk& desk)
      : stage_(stage), rtsp_(rtsp), desk_(desk), views_(stage) {}

  // Answers the requests of one connection until it ends.
  [[nodiscard]] Task<> serve(Stream stream);
  // Ends its own threads, which wake tasks.
  void stop() { thumbnailer_.stop(); }

 private:
  Stage& stage_;
  RtspServer& rtsp_;
  FrontDesk& desk_;
  ViewRegistry views_;
  Thumbnailer thumbnailer_;
};

}  // namespace stripecast::server
