#include "client/workload/view_meter.hpp"

namespace stripecast::client {

void ViewMeter::ask_for(media::MediaTime time, Clock::time_point now) {
  advance(now);
  asked_ = now;
  begin_at(time);
}

void ViewMeter::receive(media::MediaTime time, bool is_end, bool is_paced, Clock::time_point now) {
  advance(now);
  buffer_.receive(time, is_end, now);
  if (!asked_ || !(buffer_.is_playing() || is_paced)) return;
  count_wait(buffer_.is_playing()
                 ? buffer_.time_of(buffer_.position(), now) - behaviour_.start_delay
                 : now);
}

void ViewMeter::advance(Clock::time_point now) {
  buffer_.advance(now);
  const PlayBuffer::PlaybackTotals playback = buffer_.take_totals();
  played_ += std::chrono::round<media::MediaTime>(playback.played);
  totals_.hiccups += playback.hiccups;
  totals_.played_seconds += media::to_seconds(playback.played);
  totals_.stalled_seconds += media::to_seconds(playback.stalled);
  if (playback.hiccups > 0 && !std::exchange(had_hiccup_, true)) ++totals_.views_with_hiccups;
}

void ViewMeter::pause(Clock::time_point now) {
  advance(now);
  buffer_.pause();
}

void ViewMeter::end(Clock::time_point now) {
  // A view that has waited this long counts, with its wait so far.
  constexpr std::chrono::seconds kTellingWait{1};
  advance(now);
  begin_at({});
  if (asked_ && now - *asked_ > kTellingWait) {
    ++totals_.unstarted;
    count_wait(now);
  }
  asked_.reset();
}

void ViewMeter::count_wait(Clock::time_point until) {
  const bool is_seek = std::exchange(has_started_, true);
  (is_seek ? totals_.seek_waits_ms : totals_.start_waits_ms)
      .push_back(1000 * media::to_seconds(until - *std::exchange(asked_, std::nullopt)));
}

}  // namespace stripecast::client
