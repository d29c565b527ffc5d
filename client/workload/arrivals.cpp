#include "client/workload/arrivals.hpp"

#include <algorithm>

namespace stripecast::client {
namespace {

Workload::Time up_to(Workload::Time maximum, Random& random) {
  return Workload::Time(std::uniform_int_distribution<std::int64_t>(0, maximum.count())(random));
}

}  // namespace

ArrivalSequence::ArrivalSequence(const Workload& workload)
    : workload_(workload), random_(workload.seed) {
  if (!workload.is_closed_loop()) return;
  while (ramp_.size() < workload.viewers) ramp_.push_back(up_to(workload.ramp_time(), random_));
  std::ranges::sort(ramp_);
}

std::optional<Arrival> ArrivalSequence::next() {
  const std::size_t number = count_++;
  Arrival arrival{.seed = random_()};
  if (workload_.trace) {
    if (number >= workload_.trace->views.size()) return std::nullopt;
    arrival.traced = &workload_.trace->views[number];
    arrival.time = arrival.traced->arrival;
  } else if (workload_.arrivals == Arrivals::kRate) {
    latest_ += media::from_seconds(std::exponential_distribution(workload_.rate)(random_));
    arrival.time = latest_;
  } else {
    if (number >= workload_.viewers) return std::nullopt;
    if (workload_.is_closed_loop()) arrival.time = ramp_[number];
  }
  return arrival.time < workload_.duration ? std::optional(arrival) : std::nullopt;
}

PlannedView Viewer::next_view() {
  const ViewerBehaviour& behaviour = workload_.behaviour;
  if (traced_ != nullptr) return {traced_->clip, ViewScript(behaviour, *traced_, random_)};
  clip_ = chooser_.choose(random_);
  // The first view is cut short, or viewers who came together would change clips together.
  const bool leaves_early = std::exchange(is_first_view_, false) && workload_.is_closed_loop() &&
                            !behaviour.leaves_when_received;
  return {clip_, ViewScript(behaviour, leaves_early, random_)};
}

std::optional<Workload::Time> Viewer::finish_view(ViewOutcome outcome) {
  if (outcome == ViewOutcome::kRefused && traced_ == nullptr) chooser_.note_refusal(clip_);
  if (!workload_.is_closed_loop()) return std::nullopt;
  return outcome == ViewOutcome::kWatched ? up_to(workload_.behaviour.max_break, random_)
                                          : ViewerBehaviour::kRetryTime;
}

}  // namespace stripecast::client
