#include "client/workload/view_script.hpp"

namespace stripecast::client {

using media::MediaTime;

ViewScript::ViewScript(const ViewerBehaviour& behaviour, bool leaves_early, Random& random)
    : random_(random()), seek_interval_(behaviour.seek_interval) {
  constexpr double kMaxPauseSeconds = 5;
  seeks_at_ = maybe_sometime(behaviour.seek_chance);
  pauses_at_ = maybe_sometime(behaviour.pause_chance);
  leaves_at_ = maybe_sometime(leaves_early ? 1 : behaviour.leave_chance);
  seeks_to_ = draw_share();
  pause_length_ = media::from_seconds(kMaxPauseSeconds * draw_share());
  plan_repeated_seek();
}

ViewScript::ViewScript(const ViewerBehaviour& behaviour, const TracedView& traced, Random& random)
    : ViewScript(behaviour, false, random) {
  start_ = traced.start;
  watches_for_ = traced.watched;
}

std::optional<ViewScript::Step> ViewScript::next_step(MediaTime length) const {
  const auto time_of = [length](std::optional<double> share) -> std::optional<MediaTime> {
    return share ? std::optional(std::chrono::floor<MediaTime>(*share * length)) : std::nullopt;
  };
  std::optional<Step> next;
  const auto offer = [&next](Step::Kind kind, std::optional<MediaTime> after, MediaTime time) {
    if (after && (!next || *after < next->after)) next = {kind, *after, time};
  };
  offer(Step::Kind::kLeave, time_of(leaves_at_), {});
  offer(Step::Kind::kLeave, watches_for_, {});
  offer(Step::Kind::kSeek, time_of(seeks_at_), *time_of(seeks_to_));
  offer(Step::Kind::kSeek, next_repeated_seek_, *time_of(seeks_to_));
  offer(Step::Kind::kPause, time_of(pauses_at_), pause_length_);
  return next;
}

void ViewScript::finish_step(MediaTime length) {
  const Step step = next_step(length).value();
  if (step.kind == Step::Kind::kPause) pauses_at_.reset();
  if (step.kind != Step::Kind::kSeek) return;
  seeks_to_ = draw_share();
  if (step.after == next_repeated_seek_) {
    plan_repeated_seek();
  } else {
    seeks_at_.reset();
  }
}

double ViewScript::draw_share() { return std::uniform_real_distribution()(random_); }

std::optional<double> ViewScript::maybe_sometime(double chance) {
  const double share = draw_share();
  return draw_share() < chance ? std::optional(share) : std::nullopt;
}

void ViewScript::plan_repeated_seek() {
  if (!seek_interval_) return;
  next_repeated_seek_ =
      next_repeated_seek_.value_or(MediaTime()) +
      std::chrono::ceil<MediaTime>(std::exponential_distribution()(random_) * *seek_interval_);
}

}  // namespace stripecast::client
