#include "scheduler/policies/deadline_policy.hpp"

#include <algorithm>
#include <cmath>

namespace stripecast::scheduler {
namespace {

using namespace std::chrono_literals;

// A rush waits for at most one slice. Slices of a job are adjacent, so they cost no extra seek.
constexpr std::chrono::duration<double> kSliceTime = 25ms;
constexpr std::uint32_t kSmallestSlice = 128 << 10;
// The next slice is queued this long before the last one ends, to hide our own reaction time.
constexpr Duration kQueueAhead = 3ms;
constexpr std::size_t kDeepestQueue = 32;
constexpr Duration kLeastSplitGain = 5ms;

// How far down a disk's list to look for a job that suits it.
constexpr int kLongestSearch = 64;

}  // namespace

DeadlinePolicy::DeadlinePolicy(const PolicySettings& settings)
    : Policy(settings), lanes_(settings.disks) {}

void DeadlinePolicy::submit(Job job) {
  const JobId id = job.id;
  list(jobs_.emplace(id, Pending{std::move(job)}).first->second);
}

void DeadlinePolicy::reschedule(JobId job, Urgency urgency) {
  const auto found = jobs_.find(job);
  if (found == jobs_.end()) return;
  Pending& pending = found->second;
  if (!pending.taken_by) unlist(pending);
  pending.job.urgency = urgency;
  if (!pending.taken_by) list(pending);
}

void DeadlinePolicy::cancel(JobId job) {
  const auto found = jobs_.find(job);
  if (found == jobs_.end()) return;
  if (const auto owner = found->second.taken_by) {
    lane(*owner).current.reset();
  } else {
    unlist(found->second);
  }
  jobs_.erase(found);
}

void DeadlinePolicy::add_disk() {
  Policy::add_disk();
  lanes_.emplace_back();
}

void DeadlinePolicy::dispatch(TimePoint now) {
  if (jobs_.empty()) return;
  for (std::size_t index = 0; index < lanes_.size(); ++index) {
    const DiskModel& model = disk(disk_at(index));
    if (model.is_stuck(now) || model.is_shunned(now)) release(disk_at(index));
  }
  if (is_round_due(now)) run_round(now);
  for (std::size_t index = 0; index < lanes_.size(); ++index) feed(disk_at(index), now);
  if (!jobs_.empty() && round_end_ > now) wake_at(round_end_);
}

void DeadlinePolicy::feed(DiskId disk_id, TimePoint now) {
  while (has_room(disk_id, now)) {
    Pending* const pending = pick(disk_id, now);
    if (pending == nullptr) return;
    advance(*pending, disk_id, now);
  }
  const Lane& own = lane(disk_id);
  const TimePoint room_at = disk(disk_id).free_at(now) - kQueueAhead;
  // With a queue behind the transfer in service, its end is the next event anyway.
  if (disk(disk_id).depth() == 1 && room_at > now &&
      (own.current || !own.wanted.empty() || !own.rushes.empty())) {
    wake_at(room_at);
  }
}

// Issues the next transfer of the job that the disk has taken.
void DeadlinePolicy::advance(Pending& pending, DiskId disk_id, TimePoint now) {
  Job& job = pending.job;
  if (job.is_coded) {
    issue(job, disk_id, job.bytes, now);
    std::erase_if(job.copies, [disk_id](const Copy& copy) { return copy.disk == disk_id; });
    release(disk_id);
    if (--job.needed == 0) cancel(job.id);
    return;
  }
  ByteRange slice = next_slice(pending, disk_id);
  if (const auto helper = idle_helper(pending, disk_id, now);
      helper && slice.size() >= 2 * settings().alignment) {
    const std::uint32_t middle =
        slice.begin + slice.size() / 2 / settings().alignment * settings().alignment;
    issue(job, disk_id, {slice.begin, middle}, now);
    slice.begin = middle;
    release(disk_id);
    disk_id = *helper;
    take(pending, disk_id, tally().reads_between_rounds);
  }
  issue(job, disk_id, slice, now);
  job.bytes.begin = slice.end;
  if (job.bytes.size() == 0) cancel(job.id);
}

// A disk that can take half of a rush. That costs a seek, so it must have nothing else to do.
std::optional<DiskId> DeadlinePolicy::idle_helper(const Pending& pending, DiskId disk_id,
                                                  TimePoint now) const {
  const Job& job = pending.job;
  if (!pending.is_rush() || settings().disk_budget) return std::nullopt;
  const std::uint32_t bytes = std::min(job.urgency.rush_end, job.bytes.end) - job.bytes.begin;
  const TimePoint alone =
      disk(disk_id).free_at(now) + disk(disk_id).costs(job.direction).cost(bytes, true);
  for (const Copy& copy : job.copies) {
    const DiskModel& model = disk(copy.disk);
    const Lane& other = lanes_[index_of(copy.disk)];
    if (copy.disk != disk_id && model.depth() == 0 && !model.is_failing() && !other.current &&
        other.wanted.empty() && other.rushes.empty() &&
        now + model.cost(job.direction, copy.position, bytes / 2) + kLeastSplitGain < alone) {
      return copy.disk;
    }
  }
  return std::nullopt;
}

bool DeadlinePolicy::has_room(DiskId disk_id, TimePoint now) const {
  const DiskModel& model = disk(disk_id);
  return model.depth() < kDeepestQueue && model.free_at(now) <= now + kQueueAhead &&
         !model.is_stuck(now);
}

DeadlinePolicy::Pending* DeadlinePolicy::pick(DiskId disk_id, TimePoint now) {
  Lane& own = lane(disk_id);
  Pending* const current = own.current ? &jobs_.at(*own.current) : nullptr;
  if (current != nullptr && current->is_rush()) return current;
  if (Pending* rush = most_urgent(own.rushes, disk_id, now)) {
    if (current != nullptr) own.plan.push_front(current->job.id);
    release(disk_id);
    return take(*rush, disk_id, tally().reads_between_rounds);
  }
  if (current != nullptr) return current;
  if (Pending* planned = next_planned(disk_id); planned && suits(planned->job, disk_id, now)) {
    return take(*planned, disk_id, tally().reads_matched);
  }
  Pending* const unplanned = most_urgent(own.wanted, disk_id, now);
  return unplanned ? take(*unplanned, disk_id, tally().reads_between_rounds) : nullptr;
}

DeadlinePolicy::Pending* DeadlinePolicy::next_planned(DiskId disk_id) {
  for (std::deque<JobId>& plan = lane(disk_id).plan; !plan.empty(); plan.pop_front()) {
    const auto found = jobs_.find(plan.front());
    if (found != jobs_.end() && !found->second.taken_by &&
        copy_on(found->second.job, disk_id) != nullptr &&
        is_within_budget(found->second, disk_id)) {
      return &found->second;
    }
  }
  return nullptr;
}

DeadlinePolicy::Pending* DeadlinePolicy::most_urgent(const JobsByDeadline& jobs, DiskId disk_id,
                                                     TimePoint now) {
  int searched = 0;
  for (auto each = jobs.begin(); each != jobs.end() && searched < kLongestSearch; ++each) {
    Pending& pending = jobs_.at(each->second);
    if (is_within_budget(pending, disk_id) && suits(pending.job, disk_id, now)) return &pending;
    ++searched;
  }
  return nullptr;
}

// A sick or slow disk is left out while enough better copies exist.
bool DeadlinePolicy::suits(const Job& job, DiskId disk_id, TimePoint now) const {
  const Duration own_cost = cost(job, *copy_on(job, disk_id));
  const bool in_time = disk(disk_id).free_at(now) + own_cost <= job.urgency.deadline;
  return job.needed > std::ranges::count_if(job.copies, [&](const Copy& other) {
           const DiskModel& model = disk(other.disk);
           if (other.disk == disk_id || model.is_shunned(now) || model.is_stuck(now)) return false;
           if (disk(disk_id).is_shunned(now)) return true;
           // Under a budget, a faster disk may have no reads left to give.
           return !settings().disk_budget && !in_time && kSlowFactor * cost(job, other) < own_cost;
         });
}

bool DeadlinePolicy::is_within_budget(const Pending& pending, DiskId disk_id) const {
  return !settings().disk_budget || pending.job.direction == Direction::kWrite ||
         pending.begun_on == disk_id ||
         lanes_[index_of(disk_id)].reads_this_round < *settings().disk_budget;
}

ByteRange DeadlinePolicy::next_slice(const Pending& pending, DiskId disk_id) const {
  const Job& job = pending.job;
  const double rate = disk(disk_id).costs(job.direction).bytes_per_second();
  std::uint64_t size =
      std::max<std::uint64_t>(kSmallestSlice, std::llround(rate * kSliceTime.count()));
  if (pending.is_rush()) {
    size = job.urgency.rush_end - job.bytes.begin;
  } else if (job.bytes.size() < size + size / 2) {
    return job.bytes;
  }
  const std::uint64_t alignment = settings().alignment;
  const std::uint64_t end = (job.bytes.begin + size + alignment - 1) / alignment * alignment;
  return {job.bytes.begin, static_cast<std::uint32_t>(std::min<std::uint64_t>(end, job.bytes.end))};
}

Duration DeadlinePolicy::cost(const Job& job, const Copy& copy) const {
  return disk(copy.disk).cost(job.direction, copy.position, job.bytes.size());
}

const Copy* DeadlinePolicy::copy_on(const Job& job, DiskId disk_id) {
  const auto found = std::ranges::find(job.copies, disk_id, &Copy::disk);
  return found == job.copies.end() ? nullptr : &*found;
}

DeadlinePolicy::Pending* DeadlinePolicy::take(Pending& pending, DiskId disk_id,
                                              std::uint64_t& counter) {
  unlist(pending);
  // Taking up an interrupted job again is not another read.
  if (pending.job.direction == Direction::kRead && pending.begun_on != disk_id) {
    ++counter;
    ++lane(disk_id).reads_this_round;
  }
  pending.taken_by = pending.begun_on = disk_id;
  lane(disk_id).current = pending.job.id;
  return &pending;
}

// Offers the rest of the disk's current job to all its copies again.
void DeadlinePolicy::release(DiskId disk_id) {
  if (const auto current = std::exchange(lane(disk_id).current, std::nullopt)) {
    Pending& pending = jobs_.at(*current);
    pending.taken_by.reset();
    list(pending);
  }
}

void DeadlinePolicy::list(const Pending& pending) {
  for (const Copy& copy : pending.job.copies) {
    JobsByDeadline& jobs = pending.is_rush() ? lane(copy.disk).rushes : lane(copy.disk).wanted;
    jobs.emplace(pending.job.urgency.deadline, pending.job.id);
  }
}

void DeadlinePolicy::unlist(const Pending& pending) {
  for (const Copy& copy : pending.job.copies) {
    JobsByDeadline& jobs = pending.is_rush() ? lane(copy.disk).rushes : lane(copy.disk).wanted;
    jobs.erase({pending.job.urgency.deadline, pending.job.id});
  }
}

}  // namespace stripecast::scheduler
