#pragma once

#include <map>
#include <memory>
#include <mutex>
#include <string>
#include <thread>

#include "server/net/http_message.hpp"
#include "server/net/tcp_stream.hpp"
#include "server/playback/server_context.hpp"

namespace stripecast::server {

class RtspConnection;
class Session;
class UdpPorts;

// Nothing has been read yet, and a first request is nearly always number 1.
inline constexpr std::string_view kRtspTooManyConnections =
    "RTSP/1.0 503 Service Unavailable\r\nCSeq: 1\r\nRetry-After: 5\r\n\r\n";

// What RTSP connections share across threads. It owns none of it: sessions, ports and tunnels are
// kept by tasks on their own threads.
class RtspServer {
 public:
  RtspServer(ServerContext& context, std::size_t max_sessions)
      : context_(context), max_sessions_(max_sessions) {}

  // Answers the requests of one connection until it ends.
  [[nodiscard]] Task<> serve(TcpStream stream);
  // Takes over a connection, on either port, after a request that is_tunnel_request().
  [[nodiscard]] Task<> serve_tunnel(TcpStream stream, HttpRequest request, std::string input);

  [[nodiscard]] ServerContext& context() const { return context_; }
  [[nodiscard]] std::shared_ptr<Session> open_session(const TcpStream& stream,
                                                      std::shared_ptr<const Clip> clip);
  // Null if there is none.
  [[nodiscard]] std::shared_ptr<Session> find_session(std::string_view id);
  [[nodiscard]] bool has_sessions() {
    const std::scoped_lock lock(mutex_);
    return !sessions_.empty();
  }
  // The calling thread's ports, on the address that the viewer reached us at.
  [[nodiscard]] std::shared_ptr<UdpPorts> udp_ports(const TcpStream& stream);

 private:
  using TunnelKey = std::pair<asio::ip::address, std::string>;

  [[nodiscard]] Task<> keep_session(std::shared_ptr<Session> session);

  ServerContext& context_;
  std::size_t max_sessions_;
  std::mutex mutex_;
  std::map<std::string, std::weak_ptr<Session>, std::less<>> sessions_;
  std::map<std::pair<std::thread::id, asio::ip::address>, std::weak_ptr<UdpPorts>> udp_ports_;
  std::map<TunnelKey, std::weak_ptr<RtspConnection>> tunnels_;
};

}  // namespace stripecast::server
