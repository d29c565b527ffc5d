#include "server/rtsp/delivery/send_queue.hpp"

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
  InterleavedSink(std::shared_ptr<SendQueue> send_queue, media::RtpPair channels)
      : send_queue_(std::move(send_queue)), channels_(channels) {}

  // TCP has no packet size to respect, but ffmpeg reads at most 8 KiB into some of its buffers.
  [[nodiscard]] std::size_t max_payload() const override { return 8000; }
  [[nodiscard]] bool is_lossy() const override { return false; }

  void add(std::span<const Packet> packets) override {
    for (const Packet& packet : packets) send_queue_->add(channels_.rtp, packet);
  }

  void flush() override { send_queue_->send_added(); }

  void send_rtcp(std::string_view packet) override {
    FrameHeader header = frame_header(channels_.rtcp, packet.size());
    send_queue_->send(std::array{iovec{header.data(), header.size()}, to_iovec(packet)});
  }

  bool is_backed_up(const std::shared_ptr<Event>& event) override {
    return send_queue_->is_backed_up(event);
  }

 private:
  std::shared_ptr<SendQueue> send_queue_;
  media::RtpPair channels_;
};

}  // namespace

void SendQueue::send(std::span<const iovec> parts) {
  if (is_lost_) return;
  std::size_t sent = 0;
  try {
    if (!has_backlog_) sent = stream_->try_send(parts);
  } catch (const Cancelled&) {
    is_lost_ = true;
    return stream_->abort();
  }
  for (const iovec& part : parts) {
    const std::size_t skipped = std::min(sent, part.iov_len);
    backlog_.append(static_cast<const char*>(part.iov_base) + skipped, part.iov_len - skipped);
    sent -= skipped;
  }
  if (!backlog_.empty() && !std::exchange(has_backlog_, true)) {
    spawn(stream_->executor(), send_backlog(shared_from_this()));
  }
}

void SendQueue::add(std::uint16_t channel, const Packet& packet) {
  Frame& frame = added_.emplace_back();
  auto* const rest =
      std::ranges::copy(frame_header(channel, packet.size()), frame.head.begin()).out;
  std::ranges::copy(packet.head, rest);
  frame.head_size = sizeof(FrameHeader) + packet.head_size;
  frame.body = packet.body;
}

void SendQueue::send_added() {
  thread_local std::vector<iovec> parts;
  parts.clear();
  for (Frame& frame : added_)
    parts.insert(parts.end(), {iovec{frame.head.data(), frame.head_size}, to_iovec(frame.body)});
  if (!parts.empty()) send(parts);
  added_.clear();
}

void SendQueue::send(std::string_view bytes) { send(std::array{to_iovec(bytes)}); }

bool SendQueue::is_backed_up(const std::shared_ptr<Event>& event) {
  if (!has_backlog_) return false;
  std::erase_if(waiting_, [&](const auto& each) { return each.expired() || each.lock() == event; });
  waiting_.push_back(event);
  return true;
}

std::unique_ptr<PacketSink> SendQueue::make_sink(media::RtpPair channels) {
  return std::make_unique<InterleavedSink>(shared_from_this(), channels);
}

Task<> SendQueue::send_backlog(std::shared_ptr<SendQueue> self) {
  try {
    while (!self->backlog_.empty()) {
      const std::string bytes = std::exchange(self->backlog_, {});
      co_await self->stream_->send(bytes);
    }
  } catch (const Cancelled&) {
    self->is_lost_ = true;
    self->stream_->abort();
  }
  self->has_backlog_ = false;
  for (const auto& waiter : std::exchange(self->waiting_, {})) {
    if (const auto event = waiter.lock()) event->notify();
  }
}

}  // namespace stripecast::server
