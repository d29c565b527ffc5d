#pragma once

#include <map>
#include <optional>

#include "media/time.hpp"

namespace stripecast::media {

// Recordings of broadcasts, and files joined end to end, restart their clock in the middle. This
// makes one time line of it, on which all tracks take each restart alike.
class ClockFollower {
 public:
  explicit ClockFollower(MediaTime shift) : latest_shift_(shift) {}

  // What to add to the times of a packet that is decoded at `time` by the source's clock.
  MediaTime shift_for(int track, MediaTime time, MediaTime duration) {
    TrackClock& clock = clocks_.try_emplace(track, TrackClock{latest_shift_}).first->second;
    const auto goes_on = [&](MediaTime shift) {
      const MediaTime own_end = clock.end.value_or(time + shift);
      // A track may pause for as long as the others go on.
      return time + shift >= own_end - kMaxStepBack &&
             time + shift <= std::max(own_end, latest_end_) + kMaxGap;
    };
    if (clock.restarts < restarts_ &&
        (!goes_on(clock.shift) || time + clock.shift < latest_end_ - kMaxGap)) {
      clock.shift = latest_shift_;
      clock.restarts = restarts_;
    }
    if (!goes_on(clock.shift)) {
      const MediaTime own_end = clock.end.value_or(latest_end_);
      clock.shift = latest_shift_ =
          (own_end < latest_end_ - kMaxLag ? latest_end_ : own_end) - time;
      clock.restarts = ++restarts_;
    }
    clock.end = time + clock.shift + duration;
    latest_end_ = std::max(latest_end_, *clock.end);
    return clock.shift;
  }

 private:
  // A step beyond these is a new clock, not a gap.
  static constexpr MediaTime kMaxGap = std::chrono::seconds(10);
  static constexpr MediaTime kMaxStepBack = std::chrono::milliseconds(500);
  // A track that is further behind the others has paused.
  static constexpr MediaTime kMaxLag = std::chrono::seconds(2);

  struct TrackClock {
    MediaTime shift{};
    std::optional<MediaTime> end;
    int restarts = 0;
  };

  std::map<int, TrackClock> clocks_;
  MediaTime latest_shift_;
  MediaTime latest_end_{};
  int restarts_ = 0;
};

}  // namespace stripecast::media
