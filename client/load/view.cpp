#include "client/load/view.hpp"

namespace stripecast::client {

using media::MediaTime;

SyntheticView::SyntheticView(std::unique_ptr<Player> player, const ViewerBehaviour& behaviour,
                             const ViewScript& script, ViewingTotals& totals)
    : player_(std::move(player)),
      behaviour_(behaviour),
      script_(script),
      meter_(behaviour, totals) {
  ++totals.views;
}

Task<> SyntheticView::watch() {
  using Kind = ViewScript::Step::Kind;
  co_await play_from(script_.start());
  for (; !meter_.has_finished(); update_totals()) {
    std::optional<ViewScript::Step> step;
    if (meter_.buffer().is_playing()) step = script_.next_step(player_->duration());
    const MediaTime until_step = step ? step->after - meter_.played() : MediaTime::max();
    if (until_step > MediaTime()) {
      co_await fill_buffer(until_step);
      continue;
    }
    if (step->kind == Kind::kLeave) break;
    script_.finish_step(player_->duration());
    Task<> action = step->kind == Kind::kSeek ? play_from(step->time) : pause(step->time);
    co_await std::move(action);
  }
  meter_.end(Clock::now());
  co_await player_->leave();
}

Task<> SyntheticView::play_from(MediaTime time) {
  meter_.ask_for(time, Clock::now());
  const MediaTime start = co_await player_->play_from(time);
  meter_.begin_at(start);
}

Task<> SyntheticView::pause(MediaTime length) {
  meter_.pause(Clock::now());
  co_await player_->pause(length);
  meter_.resume(Clock::now());
}

Task<> SyntheticView::fill_buffer(MediaTime longest) {
  const PlayBuffer& buffer = meter_.buffer();
  MediaTime wait = player_->is_paced() ? MediaTime() : buffer.time_until_refill();
  if (buffer.has_all()) wait = buffer.buffered();
  if (wait > MediaTime()) {
    co_await sleep_for(std::min(wait, longest));
    co_return;
  }
  const Player::Progress progress =
      co_await player_->receive(buffer, buffer.position() + behaviour_.max_buffer);
  meter_.receive(progress.received, progress.is_end, player_->is_paced(), Clock::now());
}

}  // namespace stripecast::client
