#pragma once

#include "server/http/http_settings.hpp"
#include "server/http/thumbnailer.hpp"
#include "server/http/views/view_registry.hpp"
#include "server/net/tcp_stream.hpp"
#include "server/rtsp/rtsp_server.hpp"
#include "server/uploads/upload_manager.hpp"

namespace stripecast::server {

inline constexpr std::string_view kHttpTooManyConnections =
    "HTTP/1.1 503 Service Unavailable\r\nRetry-After: 5\r\nConnection: close\r\nContent-Length: "
    "21\r\n"
    "Access-Control-Allow-Origin: *\r\n\r\ntoo many connections\n";

class HttpServer {
 public:
  HttpServer(ServerContext& context, RtspServer& rtsp, UploadManager& upload_manager,
             BackupJob& backup, HttpSettings settings)
      : settings_(std::move(settings)),
        context_(context),
        rtsp_(rtsp),
        upload_manager_(upload_manager),
        backup_(backup),
        views_(context.views()) {}

  // Answers the requests of one connection until it ends.
  [[nodiscard]] Task<> serve(TcpStream stream);
  [[nodiscard]] HandOverState& hand_over() { return hand_over_; }
  [[nodiscard]] ViewRegistry& views() { return views_; }

  // Ends its own threads, which wake tasks.
  void stop() { thumbnailer_.stop(); }

 private:
  HttpSettings settings_;
  HandOverState hand_over_;
  ServerContext& context_;
  RtspServer& rtsp_;
  UploadManager& upload_manager_;
  BackupJob& backup_;
  ViewRegistry views_;
  Thumbnailer thumbnailer_;
};

}  // namespace stripecast::server
