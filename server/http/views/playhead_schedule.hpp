#pragma once

#include "media/index/outline.hpp"
#include "server/http/views/http_view.hpp"
#include "server/net/tcp_stream.hpp"
#include "server/playback/blob_cursor.hpp"

namespace stripecast::server {

// The schedule of an HTTP response: its bytes are due when the view's play clock reaches them.
class PlayheadSchedule : public ReadSchedule {
 public:
  // In a playlist, the clip's time zero is the playhead's `time_zero`.
  PlayheadSchedule(Playhead& playhead, const media::Timeline& timeline, std::uint64_t end,
                   TcpStream& stream, media::MediaTime time_zero = {})
      : playhead_(playhead),
        timeline_(timeline),
        end_(end),
        stream_(stream),
        time_zero_(time_zero) {}

  [[nodiscard]] Clock::time_point due(std::uint64_t offset) const override {
    return playhead_.clock().due(time_zero_ + needed_at(timeline_.time_at(offset)), Clock::now());
  }

  [[nodiscard]] std::uint64_t end() const override { return end_; }

  [[nodiscard]] std::uint64_t startup_end() const override {
    const auto target = playhead_.clock().start_target();
    return target ? timeline_.offset_at(needed_with(*target - time_zero_)) + 1 : 0;
  }

  [[nodiscard]] Clock::duration player_buffer() const override {
    return playhead_.clock().player_buffer(Clock::now());
  }

  void on_waited(Clock::duration so_far) override {
    // Not at once, since a client may close its own half and still read.
    constexpr std::chrono::seconds kTimeout{2};
    if (so_far > kTimeout && stream_.peer_has_closed()) throw Cancelled();
    playhead_.note_waiting();
  }

 protected:
  // When the player needs the bytes of this time, and up to which time it then needs them.
  [[nodiscard]] virtual media::MediaTime needed_at(media::MediaTime time) const { return time; }
  [[nodiscard]] virtual media::MediaTime needed_with(media::MediaTime time) const { return time; }

 private:
  Playhead& playhead_;
  const media::Timeline& timeline_;
  std::uint64_t end_;
  TcpStream& stream_;
  media::MediaTime time_zero_;
};

// A player can use a segment only once it has all of it.
class SegmentSchedule final : public PlayheadSchedule {
 public:
  // `segment_end` is that of the segment in the response.
  SegmentSchedule(Playhead& playhead, const media::Mp4Outline& outline,
                  media::MediaTime segment_end, std::uint64_t end, TcpStream& stream,
                  media::MediaTime time_zero)
      : PlayheadSchedule(playhead, outline.timeline, end, stream, time_zero),
        outline_(outline),
        segment_end_(segment_end) {}

  // It is fullest just after a segment.
  [[nodiscard]] Clock::duration player_buffer() const override {
    return std::max(PlayheadSchedule::player_buffer() - outline_.entry_point_span,
                    Clock::duration());
  }

  // hls.js gives up on a segment whose first byte takes 10 s.
  [[nodiscard]] Clock::duration max_wait() const override { return std::chrono::seconds(8); }

 private:
  [[nodiscard]] media::MediaTime needed_at(media::MediaTime time) const override {
    return std::min(time, outline_.entry_point_at(time).time);
  }
  [[nodiscard]] media::MediaTime needed_with(media::MediaTime time) const override {
    return std::max(time, segment_end_);
  }

  const media::Mp4Outline& outline_;
  media::MediaTime segment_end_;
};

}  // namespace stripecast::server
