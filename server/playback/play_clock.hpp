#pragma once

#include <chrono>
#include <optional>

#include "media/time.hpp"

namespace stripecast::server {

// Where a player must be, as far as the server can tell. It starts once a start buffer is
// sent, runs in real time, and stops when it reaches the end of what was sent.
class PlayClock {
 public:
  using TimePoint = std::chrono::steady_clock::time_point;
  using Duration = std::chrono::steady_clock::duration;

  // What nearly every player takes ahead of playing, at the least.
  static constexpr media::MediaTime kUsualBuffer = std::chrono::seconds(10);

  // It waits for this much at a start, and after a hiccup.
  static constexpr media::MediaTime kStartBuffer = std::chrono::seconds(1);

  PlayClock(media::MediaTime start, TimePoint asked);
  // Of a player that has all until `sent`, and so much of that still to play.
  [[nodiscard]] static PlayClock running(media::MediaTime sent, media::MediaTime buffered,
                                         TimePoint now);

  // All before `time` has been sent; `is_end` if nothing follows. Returns the start-up latency if
  // this starts the clock for the first time.
  std::optional<Duration> sent_until(media::MediaTime time, bool is_end, TimePoint now);
  // Returns whether the clock has run dry since the last call, which stops it until it is refilled.
  bool has_run_dry(TimePoint now);
  // Takes the player's word for how much it has left to play.
  void set_buffered(media::MediaTime buffered, TimePoint now);

  [[nodiscard]] media::MediaTime position(TimePoint now) const;
  [[nodiscard]] TimePoint began() const { return began_; }
  [[nodiscard]] media::MediaTime sent() const { return sent_; }
  [[nodiscard]] media::MediaTime buffered(TimePoint now) const { return sent_ - position(now); }
  [[nodiscard]] TimePoint due(media::MediaTime time, TimePoint now) const;
  // The most that the player has taken ahead, or the usual while it has had no time to show that.
  [[nodiscard]] media::MediaTime player_buffer(TimePoint now) const;
  // What must be sent before the first picture; empty once that has happened.
  [[nodiscard]] std::optional<media::MediaTime> start_target() const;

 private:
  TimePoint began_;
  std::optional<TimePoint> asked_;  // Until the first start.
  media::MediaTime position_;       // At `running_since_`, or for now if stopped.
  std::optional<TimePoint> running_since_;
  media::MediaTime sent_;
  media::MediaTime most_buffered_{};
  bool has_all_ = false;
};

}  // namespace stripecast::server
