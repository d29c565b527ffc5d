#include "client/simulation/model_disks.hpp"

#include <algorithm>

namespace stripecast::client {

void ModelDisks::run(scheduler::TimePoint from, scheduler::TimePoint until,
                     const std::function<void(scheduler::JobId)>& on_arrival) {
  for (scheduler::TimePoint now = from; now < until;) {
    const scheduler::Decision decision = policy_.decide(now);
    for (const scheduler::Transfer& transfer : decision.transfers) {
      scheduler::TimePoint& free_at = free_at_[index_of(transfer.replica.disk)];
      free_at = std::max(free_at, now) + transfer_time_;
      endings_[free_at].push_back(transfer);
    }
    now = std::min(until, decision.wake.value_or(until));
    if (endings_.empty() || endings_.begin()->first > now) continue;
    const auto ending = endings_.extract(endings_.begin());
    now = ending.key();
    for (const scheduler::Transfer& transfer : ending.mapped()) {
      policy_.finish(transfer, scheduler::Outcome::kDone, now);
      on_arrival(transfer.job);
    }
  }
}

}  // namespace stripecast::client
