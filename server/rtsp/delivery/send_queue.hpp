#pragma once

#include <memory>
#include <string>
#include <vector>

#include "media/rtsp/transport.hpp"
#include "server/net/tcp_stream.hpp"
#include "server/rtsp/delivery/packet_sink.hpp"

namespace stripecast::server {

// The sending side of an RTSP connection, which replies and interleaved packets share. What the
// kernel does not take at once is queued whole, so that they never cut into each other.
class SendQueue : public std::enable_shared_from_this<SendQueue> {
 public:
  explicit SendQueue(std::shared_ptr<TcpStream> stream) : stream_(std::move(stream)) {}

  // Once the connection is lost, these do nothing.
  void send(std::span<const iovec> parts);
  void send(std::string_view bytes);

  // See PacketSink. All tracks go in one write.
  void add(std::uint16_t channel, const Packet& packet);
  void send_added();
  [[nodiscard]] bool is_backed_up(const std::shared_ptr<Event>& event);
  [[nodiscard]] std::unique_ptr<PacketSink> make_sink(media::RtpPair channels);

 private:
  struct Frame {
    std::array<char, 4 + sizeof(Packet::head)> head{};
    std::size_t head_size = 0;
    std::string_view body;
  };

  [[nodiscard]] static Task<> send_backlog(std::shared_ptr<SendQueue> self);

  std::shared_ptr<TcpStream> stream_;
  std::vector<Frame> added_;
  std::string backlog_;
  bool has_backlog_ = false;
  bool is_lost_ = false;
  std::vector<std::weak_ptr<Event>> waiting_;
};

}  // namespace stripecast::server
