#include "server/rtsp/delivery/outbox.hpp"

#include <algorithm>

namespace stripecast::server {
namespace {

// RFC 2326, 10.12.
using FrameHeader = std::array<char, 4>;

FrameHeader frame_header(std::uint16_t channel, std::size_t size) {
  return {'$', static_cast<char>(channel), static_cast<char>(size >> 8), static_cast<char>(size)};
}

class InterleavedSink final : public PacketSink {
 public:
  InterleavedSink(std::shared_ptr<Outbox> outbox, media::RtpPair channels)
      : outbox_(std::move(outbox)), channels_(channels) {}

  // TCP has no packet size to respect, but ffmpeg reads at most 8 KiB into some of its buffers.
  [[nodiscard]] std::size_t largest_payload() const override { return 8000; }
  [[nodiscard]] bool is_lossy() const override { return false; }

  void send(std::span<const Packet> packets) override {
    std::vector<FrameHeader> headers;
    headers.reserve(packets.size());  // The parts point into it.
    std::vector<iovec> parts;
    for (const Packet& packet : packets) {
      FrameHeader& header = headers.emplace_back(frame_header(channels_.rtp, packet.size()));
      parts.insert(parts.end(), {iovec{header.data(), header.size()}, to_iovec(packet.head_bytes()),
                                 to_iovec(packet.body)});
    }
    outbox_->send(parts);
  }

  void send_rtcp(std::string_view packet) override {
    FrameHeader header = frame_header(channels_.rtcp, packet.size());
    outbox_->send(std::array{iovec{header.data(), header.size()}, to_iovec(packet)});
  }

  bool is_backed_up(const std::shared_ptr<Event>& event) override {
    return outbox_->is_backed_up(event);
  }

 private:
  std::shared_ptr<Outbox> outbox_;
  media::RtpPair channels_;
};

}  // namespace

void Outbox::send(std::span<const iovec> parts) {
  if (is_lost_) return;
  std::size_t sent = 0;
  try {
    if (!is_flushing_) sent = stream_->try_send(parts);
  } catch (const Abandoned&) {
    is_lost_ = true;
    return stream_->abort();
  }
  for (const iovec& part : parts) {
    const std::size_t skipped = std::min(sent, part.iov_len);
    backlog_.append(static_cast<const char*>(part.iov_base) + skipped, part.iov_len - skipped);
    sent -= skipped;
  }
  if (!backlog_.empty() && !std::exchange(is_flushing_, true)) {
    spawn(stream_->executor(), flush(shared_from_this()));
  }
}

void Outbox::send(std::string_view bytes) { send(std::array{to_iovec(bytes)}); }

bool Outbox::is_backed_up(const std::shared_ptr<Event>& event) {
  if (!is_flushing_) return false;
  std::erase_if(waiting_, [&](const auto& each) { return each.expired() || each.lock() == event; });
  waiting_.push_back(event);
  return true;
}

std::unique_ptr<PacketSink> Outbox::make_sink(media::RtpPair channels) {
  return std::make_unique<InterleavedSink>(shared_from_this(), channels);
}

Task<> Outbox::flush(std::shared_ptr<Outbox> self) {
  try {
    while (!self->backlog_.empty()) {
      const std::string bytes = std::exchange(self->backlog_, {});
      co_await self->stream_->send(bytes);
    }
  } catch (const Abandoned&) {
    self->is_lost_ = true;
    self->stream_->abort();
  }
  self->is_flushing_ = false;
  for (const auto& waiter : std::exchange(self->waiting_, {})) {
    if (const auto event = waiter.lock()) event->notify();
  }
}

}  // namespace stripecast::server
