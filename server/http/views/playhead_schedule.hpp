#pragma once

#include "media/index/timeline.hpp"
#include "server/http/views/http_view.hpp"
#include "server/net/tcp_stream.hpp"
#include "server/playback/blob_cursor.hpp"

namespace stripecast::server {

// The schedule of an HTTP response: its bytes are due when the view's play clock reaches them.
class PlayheadSchedule final : public ReadSchedule {
 public:
  PlayheadSchedule(Playhead& playhead, const media::Timeline& timeline, std::uint64_t end,
                   TcpStream& stream, Clock::duration max_wait = kMaxWait)
      : playhead_(playhead), timeline_(timeline), end_(end), stream_(stream), max_wait_(max_wait) {}

  [[nodiscard]] Clock::time_point due(std::uint64_t offset) const override {
    return playhead_.clock().due(timeline_.time_at(offset), Clock::now());
  }

  [[nodiscard]] std::uint64_t end() const override { return end_; }

  [[nodiscard]] std::uint64_t startup_end() const override {
    const auto target = playhead_.clock().start_target();
    return target ? timeline_.offset_at(*target) + 1 : 0;
  }

  [[nodiscard]] Clock::duration player_buffer() const override {
    return playhead_.clock().player_buffer(Clock::now());
  }

  [[nodiscard]] Clock::duration max_wait() const override { return max_wait_; }

  void on_waited(Clock::duration so_far) override {
    // Not at once, since a client may close its own half and still read.
    constexpr std::chrono::seconds kTimeout{2};
    if (so_far > kTimeout && stream_.peer_has_closed()) throw Cancelled();
    playhead_.count_hiccup_if_dry();
  }

 private:
  Playhead& playhead_;
  const media::Timeline& timeline_;
  std::uint64_t end_;
  TcpStream& stream_;
  Clock::duration max_wait_;
};

}  // namespace stripecast::server
