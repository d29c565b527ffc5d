#include "server/playback/play_clock.hpp"

#include <algorithm>
#include <utility>

namespace stripecast::server {

using media::MediaTime;

PlayClock::PlayClock(MediaTime start, TimePoint asked)
    : began_(asked), asked_(asked), position_(start), sent_(start) {}

PlayClock PlayClock::running(MediaTime sent, MediaTime buffered, TimePoint now) {
  PlayClock clock(sent, now);
  clock.asked_.reset();
  clock.most_buffered_ = buffered;
  clock.set_buffered(buffered, now);
  return clock;
}

std::optional<PlayClock::Duration> PlayClock::sent_until(MediaTime time, bool is_end,
                                                         TimePoint now) {
  has_run_dry(now);
  sent_ = std::max(sent_, time);
  most_buffered_ = std::max(most_buffered_, buffered(now));
  has_all_ = has_all_ || is_end;
  if (running_since_ || (!has_all_ && sent_ < position_ + kStartBuffer)) {
    return std::nullopt;
  }
  running_since_ = now;
  const auto asked = std::exchange(asked_, std::nullopt);
  return asked ? std::optional(now - *asked) : std::nullopt;
}

bool PlayClock::has_run_dry(TimePoint now) {
  if (!running_since_ || has_all_ || now <= due(sent_, now)) return false;
  running_since_.reset();
  position_ = sent_;
  return true;
}

void PlayClock::set_buffered(MediaTime buffered, TimePoint now) {
  if (asked_) return;
  position_ = sent_ - buffered;
  running_since_ = buffered > MediaTime() ? std::optional(now) : std::nullopt;
}

MediaTime PlayClock::position(TimePoint now) const {
  const auto played = std::chrono::floor<MediaTime>(now - running_since_.value_or(now));
  return std::min(sent_, position_ + played);
}

PlayClock::TimePoint PlayClock::due(MediaTime time, TimePoint now) const {
  return running_since_.value_or(now) + (time - position_);
}

MediaTime PlayClock::player_buffer(TimePoint now) const {
  constexpr std::chrono::seconds kTimeToFill{2};
  return now < began_ + kTimeToFill ? std::max(kUsualBuffer, most_buffered_) : most_buffered_;
}

std::optional<MediaTime> PlayClock::start_target() const {
  return asked_ ? std::optional(position_ + kStartBuffer) : std::nullopt;
}

}  // namespace stripecast::server
