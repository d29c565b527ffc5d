#include "client/workload/play_buffer.hpp"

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

media::MediaTime PlayBuffer::time_until_refill() const {
  const media::MediaTime step = behaviour_.max_buffer / 10;
  const media::MediaTime room = behaviour_.max_buffer - buffered();
  return is_playing() && room < step / 2 ? step - room : media::MediaTime();
}

void PlayBuffer::receive(media::MediaTime time, bool is_end, Clock::time_point now) {
  received_ = std::max(received_, time);
  has_all_ = has_all_ || is_end;
  if (playing_since_ || (!has_all_ && buffered() < behaviour_.start_buffer)) return;
  playing_since_ = now + behaviour_.start_delay;
  stalled_since_.reset();
  if (const auto round = behaviour_.round; round && !has_all_) {
    const Clock::time_point end_of_next_round((now.time_since_epoch() / *round + 2) * *round);
    playing_since_ = std::max(now, end_of_next_round - buffered());
  }
}

}  // namespace stripecast::client
