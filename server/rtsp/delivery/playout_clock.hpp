#pragma once

#include <algorithm>
#include <utility>

#include "media/time.hpp"
#include "server/net/task.hpp"

namespace stripecast::server {

// When each moment of a clip is due at an RTSP player. After a stall the clip goes on from where it
// was: late, but whole.
class PlayoutClock {
 public:
  PlayoutClock(media::MediaTime start, double scale) : start_(start), scale_(scale) {}

  // When the start point is due.
  [[nodiscard]] Clock::time_point began() const { return began_; }
  [[nodiscard]] Clock::time_point due(media::MediaTime time) const {
    return began_ + playing_time_to(time);
  }
  [[nodiscard]] media::MediaTime playing_time_to(media::MediaTime time) const {
    return media::from_seconds(std::max(0.0, media::to_seconds(time - start_) / scale_));
  }

  [[nodiscard]] bool has_sent() const { return has_sent_; }
  void note_sent() {
    has_sent_ = true;
    is_stalled_ = false;
  }

  // For a sample that is still being read.
  void note_waiting(media::MediaTime time) {
    is_stalled_ = is_stalled_ || (has_sent_ && Clock::now() > due(time) + kJitterBuffer);
  }

  void postpone(Clock::duration delay) { began_ += delay; }

  // Makes `time` due now, if it is later than can be made up.
  void catch_up(media::MediaTime time, bool is_udp) {
    const auto now = Clock::now();
    const Clock::duration allowed = is_stalled_ || is_udp ? kJitterBuffer : kMaxMadeUp;
    if (!has_sent_) {
      began_ = now;
    } else if (now - due(time) > allowed) {
      began_ += now - due(time);
    }
  }

 private:
  // A player's jitter buffer hides a sample that is less late than this.
  static constexpr Clock::duration kJitterBuffer = std::chrono::milliseconds(200);
  // Time that a busy thread has lost is made up, or each slip would take from the player's buffer
  // for good. Over UDP that would be a burst.
  static constexpr Clock::duration kMaxMadeUp = std::chrono::seconds(1);

  media::MediaTime start_;
  double scale_;
  Clock::time_point began_ = Clock::now();
  bool has_sent_ = false;
  bool is_stalled_ = false;
};

}  // namespace stripecast::server
