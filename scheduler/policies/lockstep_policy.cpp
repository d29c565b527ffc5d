#include "scheduler/policies/lockstep_policy.hpp"

#include <algorithm>
#include <utility>

namespace stripecast::scheduler {

Matching LockstepPolicy::assign(std::span<const Waiting* const> reads,
                                std::span<const int> capacities, TimePoint now) {
  const std::int64_t round = now.time_since_epoch() / round_length();
  if (round != last_round_ + 1) last_disks_.clear();
  last_round_ = round;

  Matching matching(reads.size());
  std::vector<int> load(capacities.size());  // Reads placed on a disk, and those queued at it.
  for (std::size_t read = 0; read < reads.size(); ++read) {
    const auto next = next_in_step(reads[read]->job);
    if (next && load[index_of(*next)] < capacities[index_of(*next)]) {
      matching[read] = next;
      ++load[index_of(*next)];
    }
  }

  const auto excess = [&](const Replica& replica) {
    const std::size_t index = index_of(replica.disk);
    return std::pair(capacities[index] == 0, load[index] - capacities[index]);
  };
  const auto queued_before = std::exchange(queued_at_, {});
  last_disks_.clear();
  for (std::size_t read = 0; read < reads.size(); ++read) {
    const Job& job = reads[read]->job;
    if (!matching[read]) {
      const auto queued = queued_before.find(job.id);
      const bool stays = queued != queued_before.end() && capacities[index_of(queued->second)] > 0;
      const DiskId choice =
          stays ? queued->second : std::ranges::min(job.replicas, {}, excess).disk;
      if (load[index_of(choice)]++ < capacities[index_of(choice)]) {
        matching[read] = choice;
      } else {
        queued_at_.emplace(job.id, choice);
      }
    }
    if (matching[read]) last_disks_[*job.view] = *matching[read];
  }
  return matching;
}

std::optional<DiskId> LockstepPolicy::next_in_step(const Job& job) const {
  const auto last = last_disks_.find(*job.view);
  if (last == last_disks_.end()) return std::nullopt;
  const DiskId next = disk_at((index_of(last->second) + 1) % settings().disks);
  return job.replica_on(next) != nullptr ? std::optional(next) : std::nullopt;
}

}  // namespace stripecast::scheduler
