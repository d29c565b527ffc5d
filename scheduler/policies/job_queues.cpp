#include "scheduler/policies/job_queues.hpp"

#include <algorithm>
#include <utility>

namespace stripecast::scheduler {
namespace {

using namespace std::chrono_literals;

// The next transfer is queued this long before the last one ends, to hide our own reaction time. A
// fast disk goes through the blocks of a run too quickly for the shorter one.
constexpr Duration kQueueAhead = 3ms;
constexpr Duration kQueueAheadInLongRun = 10ms;
constexpr double kMaxRunSeconds = 0.25;
constexpr double kMaxRunBytes = 64 << 20;
// Viewers who have more than this in hand give way to background work. That makes their reads
// longer, so the time is seldom missed.
constexpr Duration kAmpleLead = 5s;

Duration lead_under(const PolicySettings& settings) {
  const bool has_fixed_rounds = settings.round || settings.disk_budget;
  return kMinLead + (has_fixed_rounds ? settings.round.value_or(1s) : 0s);
}

}  // namespace

void JobQueues::add(Job job) {
  const JobId id = job.id;
  PendingJob& pending = jobs_.emplace(id, PendingJob{std::move(job)}).first->second;
  // Under a budget it is blocks that count, wherever they lie.
  if (!policy_.settings().disk_budget) positions_.add(pending);
  enqueue(&pending);
  requeue(pending.behind);
}

void JobQueues::reschedule(JobId job, Urgency urgency) {
  const auto found = jobs_.find(job);
  if (found == jobs_.end()) return;
  PendingJob& pending = found->second;
  dequeue(&pending);
  pending.job.urgency = urgency;
  enqueue(&pending);
  requeue(pending.behind);
}

void JobQueues::remove(JobId job) {
  const auto found = jobs_.find(job);
  if (found == jobs_.end()) return;
  PendingJob& pending = found->second;
  dequeue(&pending);
  for (const DiskId disk : pending.takers) of(disk).current = nullptr;
  positions_.remove(pending);
  requeue(pending.behind);
  jobs_.erase(found);
}

std::optional<TimePoint> JobQueues::wake(const ReadAhead& read_ahead, TimePoint now) {
  now_ = now;
  read_ahead_ = read_ahead;
  // Memory may have run short since they woke.
  for (DiskQueue& queue : queues_) {
    while (!queue.wanted.empty() && sleeps(*queue.wanted.begin()->second))
      requeue(queue.wanted.begin()->second);
  }
  const auto wake_before = [&](SleepingJobs& jobs, Duration lead) -> std::optional<TimePoint> {
    while (!jobs.empty() && jobs.begin()->first.first <= now + lead) requeue(jobs.begin()->second);
    return jobs.empty() ? std::nullopt : std::optional(jobs.begin()->first.first - lead);
  };
  const auto by_want = wake_before(asleep_by_want_, read_ahead.start);
  return earlier(by_want, wake_before(asleep_by_deadline_, lead_under(policy_.settings())));
}

bool JobQueues::take(PendingJob& pending, DiskId disk) {
  dequeue(&pending);
  // Taking up an interrupted job again is not another read.
  const bool begins_read = pending.job.direction == Direction::kRead && pending.last_taker != disk;
  if (begins_read) ++of(disk).reads_this_round;
  if (pending.run_jobs == 0) pending.run_jobs = run_of(pending).jobs;
  of(disk).is_in_long_run = pending.run_jobs > 1;
  of(disk).current = &pending;
  pending.takers.push_back(disk);
  pending.last_taker = disk;
  enqueue(&pending);
  return begins_read;
}

void JobQueues::advance(DiskId disk, std::uint32_t end) {
  PendingJob& pending = *of(disk).current;
  Job& job = pending.job;
  pending.has_begun = true;
  if (end < job.bytes.end) {
    job.bytes.begin = end;
    return requeue(pending.behind);
  }
  dequeue(&pending);
  of(disk).current = nullptr;
  std::erase(pending.takers, disk);
  std::erase_if(job.replicas, [disk](const Replica& replica) { return replica.disk == disk; });
  if (PendingJob* const next = pending.behind; pending.run_jobs > 1 && next != nullptr &&
                                               next->is_open() &&
                                               next->job.replica_on(disk) != nullptr) {
    next->run_jobs = pending.run_jobs - 1;
    take(*next, disk);
    of(disk).is_in_long_run = true;
  }
  if (--job.needed == 0) return remove(job.id);
  enqueue(&pending);
}

void JobQueues::release(DiskId disk) {
  PendingJob* const pending = std::exchange(of(disk).current, nullptr);
  if (pending == nullptr) return;
  dequeue(pending);
  std::erase(pending->takers, disk);
  if (!pending->job.is_coded) pending->run_jobs = 0;
  enqueue(pending);
}

PendingJob* JobQueues::next_planned(DiskId disk) {
  for (std::deque<JobId>& plan = of(disk).plan; !plan.empty(); plan.pop_front()) {
    const auto found = jobs_.find(plan.front());
    if (found != jobs_.end() && found->second.is_open() && !sleeps(found->second) &&
        found->second.job.replica_on(disk) != nullptr && is_within_budget(found->second, disk))
      return &found->second;
  }
  return nullptr;
}

PendingJob* JobQueues::next_startup_read(DiskId disk, TimePoint now) const {
  return most_urgent(of(disk).startup_reads, disk, now);
}

PendingJob* JobQueues::next_unplanned(DiskId disk, TimePoint now) const {
  PendingJob* const wanted = most_urgent(of(disk).wanted, disk, now);
  PendingJob* const background = most_urgent(of(disk).background, disk, now);
  const bool is_background_first =
      background != nullptr &&
      (wanted == nullptr || rank_of(background->job, now) < rank_of(wanted->job, now));
  return is_background_first ? background : wanted;
}

Run JobQueues::run_of(const PendingJob& pending) const {
  return run_at(pending, now_, read_ahead_.reach);
}

std::vector<ComingRead> JobQueues::coming_reads(TimePoint due_by, Duration reach) const {
  std::vector<ComingRead> reads;
  const auto add_runs_from = [&](const PendingJob* first) {
    while (first->job.view && first->job.urgency.deadline <= due_by) {
      const Job& job = first->job;
      const Run run = run_at(*first, std::max(now_, job.urgency.deadline - kMinLead), reach);
      reads.push_back({job.urgency.deadline, job.needed, std::uint64_t{run.bytes} * job.needed});
      for (int count = 0; count < run.jobs; ++count) first = first->behind;
      if (first == nullptr || !first->continues_run()) return;
    }
  };
  const auto add_all = [&](const auto& jobs, std::optional<DiskId> disk) {
    for (auto each = jobs.begin(); each != jobs.end() && each->first.first <= due_by; ++each) {
      // A job that is awake is in the queues of all its disks.
      if (!disk || each->second->job.replicas.front().disk == disk) add_runs_from(each->second);
    }
  };
  add_all(asleep_by_deadline_, std::nullopt);
  for (std::size_t index = 0; index < queues_.size(); ++index) {
    add_all(queues_[index].startup_reads, disk_at(index));
    add_all(queues_[index].wanted, disk_at(index));
  }
  return reads;
}

Run JobQueues::run_at(const PendingJob& pending, TimePoint start, Duration reach) const {
  if (pending.behind == nullptr) return {1, pending.job.bytes.size()};
  double rate = 0;
  for (const Replica& replica : pending.job.replicas)
    rate =
        std::max(rate, policy_.disk(replica.disk).costs(pending.job.direction).bytes_per_second());
  return run_from(pending,
                  {start + reach, start + kMinLead,
                   static_cast<std::uint32_t>(std::min(kMaxRunBytes, rate * kMaxRunSeconds))});
}

TimePoint JobQueues::run_end(DiskId disk, TimePoint now) const {
  const DiskModel& model = policy_.disk(disk);
  const PendingJob* const current = of(disk).current;
  if (current == nullptr) return model.free_at(now);
  const std::uint32_t bytes =
      current->job.bytes.size() + (current->run_jobs - 1) * policy_.settings().block_size;
  return model.free_at(now) + model.costs(current->job.direction).cost(bytes, false);
}

TimePoint JobQueues::room_at(DiskId disk, TimePoint now) const {
  return policy_.disk(disk).free_at(now) -
         (of(disk).is_in_long_run ? kQueueAheadInLongRun : kQueueAhead);
}

bool JobQueues::has_room(DiskId disk, TimePoint now) const {
  constexpr std::size_t kMaxDepth = 32;
  const DiskModel& model = policy_.disk(disk);
  return model.depth() < kMaxDepth && room_at(disk, now) <= now && !model.health().is_stuck(now);
}

bool JobQueues::suits(const Job& job, DiskId disk, TimePoint now) const {
  const auto cost = [&](const Replica& replica) {
    return policy_.disk(replica.disk).cost(job.direction, replica.position, job.bytes.size());
  };
  const Duration own_cost = cost(*job.replica_on(disk));
  const bool in_time = policy_.disk(disk).free_at(now) + own_cost <= job.urgency.deadline;
  const auto is_better = [&](const Replica& other) {
    if (other.disk == disk || !policy_.health(other.disk).is_usable(now)) return false;
    if (policy_.health(disk).is_quarantined(now)) return true;
    // Under a budget, a faster disk may have no reads left to give.
    return !policy_.settings().disk_budget && !in_time &&
           DiskHealth::is_much_slower(own_cost, cost(other));
  };
  return job.needed > std::ranges::count_if(job.replicas, is_better);
}

TimePoint JobQueues::rank_of(const Job& job, TimePoint now) {
  return job.view ? job.urgency.deadline : std::min(job.urgency.deadline, now + kAmpleLead);
}

PendingJob* JobQueues::most_urgent(const JobsByTime& jobs, DiskId disk, TimePoint now) const {
  constexpr int kMaxSearched = 64;
  for (int searched = 0; const auto& [key, pending] : jobs) {
    if (!sleeps(*pending) && is_within_budget(*pending, disk) && suits(pending->job, disk, now))
      return pending;
    if (++searched == kMaxSearched) break;
  }
  return nullptr;
}

bool JobQueues::is_within_budget(const PendingJob& pending, DiskId disk) const {
  const std::optional<int> budget = policy_.settings().disk_budget;
  return !budget || pending.job.direction == Direction::kWrite || pending.last_taker == disk ||
         of(disk).reads_this_round < *budget;
}

// A player may stop reading for a while, so with no memory to spare its word is waited for.
bool JobQueues::sleeps(const PendingJob& pending) const {
  const Urgency& urgency = pending.job.urgency;
  const bool is_wanted = urgency.wanted_at <= now_ + read_ahead_.start &&
                         (urgency.is_awaited || read_ahead_.start > 0s || !pending.job.view);
  return !is_wanted && !pending.has_begun && !pending.is_startup_read() &&
         urgency.deadline > now_ + lead_under(policy_.settings());
}

JobsByTime& JobQueues::queue_for(const PendingJob& pending, DiskId disk) {
  if (pending.is_startup_read()) return of(disk).startup_reads;
  return pending.job.view ? of(disk).wanted : of(disk).background;
}

void JobQueues::dequeue(PendingJob* pending) {
  if (pending == nullptr) return;
  const Job& job = pending->job;
  const std::pair key(job.urgency.deadline, job.id);
  if (pending->queue == PendingJob::Queue::kAsleep) {
    asleep_by_want_.erase({job.urgency.wanted_at, job.id});
    asleep_by_deadline_.erase(key);
  } else if (pending->queue == PendingJob::Queue::kAwake) {
    for (const Replica& replica : job.replicas) queue_for(*pending, replica.disk).erase(key);
  }
  pending->queue = PendingJob::Queue::kNone;
}

void JobQueues::enqueue(PendingJob* pending) {
  if (pending == nullptr || !pending->is_open() || pending->continues_run()) return;
  const Job& job = pending->job;
  const std::pair key(job.urgency.deadline, job.id);
  if (sleeps(*pending)) {
    pending->queue = PendingJob::Queue::kAsleep;
    asleep_by_deadline_.emplace(key, pending);
    if (job.urgency.wanted_at > now_ + read_ahead_.start)
      asleep_by_want_.emplace(std::pair(job.urgency.wanted_at, job.id), pending);
    return;
  }
  pending->queue = PendingJob::Queue::kAwake;
  for (const Replica& replica : job.replicas) {
    if (std::ranges::count(pending->takers, replica.disk) == 0)
      queue_for(*pending, replica.disk).emplace(key, pending);
  }
}

void JobQueues::requeue(PendingJob* pending) {
  dequeue(pending);
  enqueue(pending);
}

}  // namespace stripecast::scheduler
