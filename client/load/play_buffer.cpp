#include "client/load/play_buffer.hpp"

#include <algorithm>

namespace stripecast::client {

void PlayBuffer::advance(Clock::time_point now) {
  if (playing_since_ && now > *playing_since_) {
    const auto elapsed = std::chrono::floor<media::MediaTime>(now - *playing_since_);
    const media::MediaTime played = std::min(elapsed, buffered());
    position_ += played;
    totals_.played += played;
    *playing_since_ += played;
    if (played < elapsed && !has_all_) {
      ++totals_.hiccups;
      stalled_since_ = std::exchange(playing_since_, std::nullopt);
    }
  }
  if (stalled_since_) totals_.stalled += now - std::exchange(*stalled_since_, now);
}

void PlayBuffer::receive(media::MediaTime time, bool is_end, Clock::time_point now) {
  received_ = std::max(received_, time);
  has_all_ = has_all_ || is_end;
  if (playing_since_ || (!has_all_ && buffered() < behaviour_.start_buffer)) return;
  playing_since_ = now + behaviour_.start_delay;
  stalled_since_.reset();
  has_started_ = true;
}

}  // namespace stripecast::client
