#include "scheduler/policies/round_policy.hpp"

#include <algorithm>
#include <utility>

namespace stripecast::scheduler {

void RoundPolicy::submit(Job job) {
  if (job.direction == Direction::kWrite) {
    writes_.push_back(std::move(job));
  } else {
    const JobId id = job.id;
    reads_.emplace_hint(reads_.end(), id, Waiting{std::move(job)});
  }
}

void RoundPolicy::cancel(JobId job) {
  if (reads_.erase(job) == 0) {
    std::erase_if(writes_, [job](const Job& write) { return write.id == job; });
  }
}

void RoundPolicy::dispatch(TimePoint now) {
  for (const Job& write : std::exchange(writes_, {})) {
    issue(write, write.replicas.front().disk, write.bytes, now);
  }
  // Ticks lie on a fixed grid, so that an idle spell needs no timer and shifts nothing.
  const Duration length = round_length();
  const std::int64_t round = now.time_since_epoch() / length;
  const TimePoint tick(round * length);
  const bool tick_has_come = next_tick_ ? now >= *next_tick_ : now == tick;
  if (tick_has_come && !reads_.empty()) run_round(now);
  next_tick_.reset();
  if (reads_.empty()) return;
  next_tick_ = tick + length;
  wake_at(*next_tick_);
}

void RoundPolicy::run_round(TimePoint now) {
  ++mutable_counters().rounds;
  std::vector<const Waiting*> viewed;
  for (const auto& [id, waiting] : reads_) {
    if (waiting.job.view) viewed.push_back(&waiting);
  }
  std::vector<int> spare = capacities(now);
  const Matching matching = assign(viewed, spare, now);
  for (const auto& disk_id : matching) {
    if (disk_id) --spare[index_of(*disk_id)];
  }

  std::span<const std::optional<DiskId>> rest = matching;
  for (auto each = reads_.begin(); each != reads_.end();) {
    Job& job = each->second.job;
    const Matching leftovers = job.view ? Matching() : take_leftovers(job, spare);
    const std::span chosen = job.view ? rest.first(job.needed) : leftovers;
    if (job.view) rest = rest.subspan(job.needed);
    for (const auto& disk_id : chosen) {
      if (!disk_id) continue;
      issue(job, *disk_id, job.bytes, now);
      ++mutable_counters().reads_matched;
      std::erase_if(job.replicas,
                    [&disk_id](const Replica& replica) { return replica.disk == disk_id; });
      --job.needed;
    }
    ++each->second.rounds_missed;
    each = job.needed == 0 ? reads_.erase(each) : std::next(each);
  }
}

// Exports and repairs get what the viewers leave.
Matching RoundPolicy::take_leftovers(const Job& job, std::span<int> spare) {
  Matching chosen;
  for (const Replica& replica : job.replicas) {
    if (std::ssize(chosen) == job.needed || spare[index_of(replica.disk)] <= 0) continue;
    --spare[index_of(replica.disk)];
    chosen.emplace_back(replica.disk);
  }
  return chosen;
}

std::vector<int> RoundPolicy::capacities(TimePoint now) const {
  std::vector<int> result(settings().disks);
  for (std::size_t index = 0; index < result.size(); ++index) {
    const DiskModel& model = disk(disk_at(index));
    if (!model.health().is_usable(now)) continue;
    const Duration budget = now + round_length() - model.free_at(now);

    const auto measured =
        std::max<std::int64_t>(model.depth() == 0 ? 1 : 0, budget / block_cost(disk_at(index)));
    result[index] = settings().disk_budget.value_or(static_cast<int>(measured));
  }
  return result;
}

}  // namespace stripecast::scheduler
