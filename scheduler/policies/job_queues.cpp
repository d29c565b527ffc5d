#include "scheduler/policies/job_queues.hpp"

#include <algorithm>
#include <utility>

namespace stripecast::scheduler {

void JobQueues::add(Job job) {
  const JobId id = job.id;
  set_queued(jobs_.emplace(id, PendingJob{std::move(job)}).first->second, true);
}

void JobQueues::reschedule(JobId job, Urgency urgency) {
  const auto found = jobs_.find(job);
  if (found == jobs_.end()) return;
  PendingJob& pending = found->second;
  if (!pending.taken_by) set_queued(pending, false);
  pending.job.urgency = urgency;
  if (!pending.taken_by) set_queued(pending, true);
}

void JobQueues::remove(JobId job) {
  const auto found = jobs_.find(job);
  if (found == jobs_.end()) return;
  if (const auto owner = found->second.taken_by) {
    of(*owner).current.reset();
  } else {
    set_queued(found->second, false);
  }
  jobs_.erase(found);
}

bool JobQueues::take(PendingJob& pending, DiskId disk) {
  set_queued(pending, false);
  // Taking up an interrupted job again is not another read.
  const bool begins_read = pending.job.direction == Direction::kRead && pending.begun_on != disk;
  if (begins_read) ++of(disk).reads_this_round;
  pending.taken_by = pending.begun_on = disk;
  of(disk).current = pending.job.id;
  return begins_read;
}

void JobQueues::release(DiskId disk) {
  if (PendingJob* const pending = current(disk)) {
    of(disk).current.reset();
    pending->taken_by.reset();
    set_queued(*pending, true);
  }
}

PendingJob* JobQueues::current(DiskId disk) {
  return of(disk).current ? &jobs_.at(*of(disk).current) : nullptr;
}

PendingJob* JobQueues::next_planned(DiskId disk) {
  for (std::deque<JobId>& plan = of(disk).plan; !plan.empty(); plan.pop_front()) {
    const auto found = jobs_.find(plan.front());
    if (found != jobs_.end() && !found->second.taken_by &&
        found->second.job.replica_on(disk) != nullptr && is_within_budget(found->second, disk))
      return &found->second;
  }
  return nullptr;
}

PendingJob* JobQueues::most_urgent(const JobsByDeadline& jobs, DiskId disk, TimePoint now) {
  constexpr int kMaxSearched = 64;
  int searched = 0;
  for (auto each = jobs.begin(); each != jobs.end() && searched < kMaxSearched;
       ++each, ++searched) {
    PendingJob& pending = jobs_.at(each->second);
    if (is_within_budget(pending, disk) && suits(pending.job, disk, now)) return &pending;
  }
  return nullptr;
}

bool JobQueues::has_room(DiskId disk, TimePoint now) const {
  constexpr std::size_t kMaxDepth = 32;
  const DiskModel& model = policy_.disk(disk);
  return model.depth() < kMaxDepth && model.free_at(now) <= now + kQueueAhead &&
         !model.health().is_stuck(now);
}

bool JobQueues::suits(const Job& job, DiskId disk, TimePoint now) const {
  const Duration own_cost = cost(job, *job.replica_on(disk));
  const bool in_time = policy_.disk(disk).free_at(now) + own_cost <= job.urgency.deadline;
  const auto is_better = [&](const Replica& other) {
    if (other.disk == disk || !policy_.health(other.disk).is_usable(now)) return false;
    if (policy_.health(disk).is_quarantined(now)) return true;
    // Under a budget, a faster disk may have no reads left to give.
    return !policy_.settings().disk_budget && !in_time &&
           DiskHealth::is_much_slower(own_cost, cost(job, other));
  };
  return job.needed > std::ranges::count_if(job.replicas, is_better);
}

Duration JobQueues::cost(const Job& job, const Replica& replica) const {
  return policy_.disk(replica.disk).cost(job.direction, replica.position, job.bytes.size());
}

bool JobQueues::is_within_budget(const PendingJob& pending, DiskId disk) const {
  const std::optional<int> budget = policy_.settings().disk_budget;
  return !budget || pending.job.direction == Direction::kWrite || pending.begun_on == disk ||
         queues_[index_of(disk)].reads_this_round < *budget;
}

void JobQueues::set_queued(const PendingJob& pending, bool is_queued) {
  const std::pair key(pending.job.urgency.deadline, pending.job.id);
  for (const Replica& replica : pending.job.replicas) {
    JobsByDeadline& jobs =
        pending.is_startup_read() ? of(replica.disk).startup_reads : of(replica.disk).wanted;
    if (is_queued) {
      jobs.insert(key);
    } else {
      jobs.erase(key);
    }
  }
}

}  // namespace stripecast::scheduler
