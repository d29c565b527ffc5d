#pragma once

#include <functional>
#include <string>

#include "client/load/net/request_headers.hpp"
#include "client/load/net/tcp_connection.hpp"
#include "media/rtsp/message.hpp"

namespace stripecast::client {

// One RTSP connection, and the session on it.
class RtspClient {
 public:
  using PacketHandler = std::function<void(const media::InterleavedPacket&)>;

  RtspClient(EventLoop& loop, const Target& target, PacketHandler on_packet = {})
      : connection_(loop),
        headers_(loop.settings().headers, target),
        on_packet_(std::move(on_packet)) {}

  [[nodiscard]] TcpConnection& connection() { return connection_; }
  // Follows redirects until there is a session. Throws RefusedByServer for "no room", and an error
  // for any other status but OK.
  [[nodiscard]] Task<media::RtspResponse> ask(media::RtspRequest request);
  // That has answered the latest request.
  [[nodiscard]] const std::string& url() const { return url_; }
  // Hands on the packets that have come, without waiting. Returns whether anything had.
  bool take_input();
  // Ends the session, if there is one, without waiting for the answer.
  void hang_up(std::string url);

 private:
  [[nodiscard]] std::string print(media::RtspRequest request);
  [[nodiscard]] Task<> exchange(media::RtspRequest request);

  TcpConnection connection_;
  RequestHeaders headers_;
  PacketHandler on_packet_;
  std::string url_;
  std::string input_;
  std::string session_;
  int requests_ = 0;
  std::optional<media::RtspResponse> response_;
};

}  // namespace stripecast::client
