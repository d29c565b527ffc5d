#pragma once

#include <chrono>
#include <optional>
#include <utility>

#include "client/workload/workload.hpp"
#include "media/time.hpp"

namespace stripecast::client {

using Clock = std::chrono::steady_clock;

// A player's buffer, from one start or seek. It plays in real time while it has video; when it
// runs dry it stalls until it has a start buffer again.
class PlayBuffer {
 public:
  PlayBuffer(const ViewerBehaviour& behaviour, media::MediaTime start)
      : behaviour_(behaviour), position_(start), received_(start) {}

  // Plays on until `now`. Call it before the others.
  void advance(Clock::time_point now);
  // All before `time` has come; `is_end` if nothing follows.
  void receive(media::MediaTime time, bool is_end, Clock::time_point now);
  // The viewer's own pause, during which it cannot run dry.
  void pause() { playing_since_.reset(); }
  void resume(Clock::time_point now) { playing_since_ = now; }

  [[nodiscard]] media::MediaTime position() const { return position_; }
  [[nodiscard]] media::MediaTime buffered() const { return received_ - position_; }
  // When it gets there, if it plays on from now at the latest.
  [[nodiscard]] Clock::time_point time_of(media::MediaTime position, Clock::time_point now) const {
    return playing_since_.value_or(now) + (position - position_);
  }
  // A full buffer is topped up in steps, not byte by byte. Zero if it is time.
  [[nodiscard]] media::MediaTime time_until_refill() const;
  [[nodiscard]] bool is_playing() const { return playing_since_.has_value(); }
  [[nodiscard]] bool has_all() const { return has_all_; }

  struct PlaybackTotals {
    int hiccups = 0;
    Clock::duration played{};
    Clock::duration stalled{};
  };
  // What has happened since the last call.
  [[nodiscard]] PlaybackTotals take_totals() { return std::exchange(totals_, {}); }

 private:
  ViewerBehaviour behaviour_;
  media::MediaTime position_;
  media::MediaTime received_;
  std::optional<Clock::time_point> playing_since_;  // When it was at `position_`.
  std::optional<Clock::time_point> stalled_since_;
  bool has_all_ = false;
  PlaybackTotals totals_;
};

}  // namespace stripecast::client
