#pragma once

#include <memory>
#include <string>
#include <vector>

#include "media/rtsp/transport.hpp"
#include "server/net/stream.hpp"
#include "server/rtsp/delivery/packet_sink.hpp"

namespace stripecast::server {

// The sending side of an RTSP connection, which replies and interleaved packets share. What the
// kernel does not take at once is queued whole, so that they never cut into each other.
class Outbox : public std::enable_shared_from_this<Outbox> {
 public:
  explicit Outbox(std::shared_ptr<Stream> stream) : stream_(std::move(stream)) {}

  // Once the connection is lost, these do nothing.
  void send(std::span<const iovec> parts);
  void send(std::string_view bytes);

  // See PacketSink.
  [[nodiscard]] bool is_backed_up(const std::shared_ptr<Event>& event);
  [[nodiscard]] std::unique_ptr<PacketSink> make_sink(media::RtpPair channels);

 private:
  [[nodiscard]] static Task<> flush(std::shared_ptr<Outbox> self);

  std::shared_ptr<Stream> stream_;
  std::string backlog_;
  bool is_flushing_ = false;
  bool is_lost_ = false;
  std::vector<std::weak_ptr<Event>> waiting_;
};

}  // namespace stripecast::server
