#pragma once

#include <map>
#include <memory>
#include <mutex>
#include <string>
#include <thread>

#include "server/http/message.hpp"
#include "server/net/stream.hpp"
#include "server/playback/stage.hpp"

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
  RtspServer(Stage& stage, std::size_t most_sessions)
      : stage_(stage), most_sessions_(most_sessions) {}

  // Answers the requests of one connection until it ends.
  [[nodiscard]] Task<> serve(Stream stream);
  // Takes over a connection, on either port, after a request that is_tunnel_request().
  [[nodiscard]] Task<> serve_tunnel(Stream stream, HttpRequest request, std::string input);

  [[nodiscard]] Stage& stage() const { return stage_; }
  [[nodiscard]] std::shared_ptr<Session> open_session(const Stream& stream,
                                                      std::shared_ptr<const Clip> clip);
  // Null if there is none.
  [[nodiscard]] std::shared_ptr<Session> find_session(std::string_view id);
  // The calling thread's ports, on the address that the viewer reached us at.
  [[nodiscard]] std::shared_ptr<UdpPorts> udp_ports(const Stream& stream);

 private:
  using TunnelKey = std::pair<asio::ip::address, std::string>;

  [[nodiscard]] Task<> keep_session(std::shared_ptr<Session> session);

  Stage& stage_;
  std::size_t most_sessions_;
  std::mutex mutex_;
  std::map<std::string, std::weak_ptr<Session>, std::less<>> sessions_;
  std::map<std::pair<std::thread::id, asio::ip::address>, std::weak_ptr<UdpPorts>> udp_ports_;
  std::map<TunnelKey, std::weak_ptr<RtspConnection>> tunnels_;
};

}  // namespace stripecast::server
