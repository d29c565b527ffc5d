#include "scheduler/policies/deadline_policy.hpp"

#include <algorithm>
#include <cmath>

namespace stripecast::scheduler {
namespace {

using namespace std::chrono_literals;

// A start-up read waits for at most one slice. Slices of a job are adjacent, so they cost no extra
// seek.
constexpr std::chrono::duration<double> kSliceTime = 25ms;
constexpr std::uint32_t kMinSlice = 128 << 10;
constexpr Duration kMinSplitGain = 5ms;
// Cutting into a run costs a seek, so a start-up read waits for one that ends within this time.
constexpr Duration kMaxStartupWait = 35ms;
// Nor does it go before a viewer who would run dry within this time of it.
constexpr Duration kDryMargin = 400ms;
// A run is not cut before its viewer has this much in hand.
constexpr Duration kMinBufferAfterCut = 2s;

}  // namespace

void DeadlinePolicy::add_disk() {
  Policy::add_disk();
  queues_.add_disk();
}

void DeadlinePolicy::withdraw(const Transfer& transfer) {
  Policy::withdraw(transfer);
  queues_.release(transfer.replica.disk);
}

void DeadlinePolicy::dispatch(TimePoint now) {
  if (queues_.is_empty()) return;
  (void)queues_.wake(read_ahead_, now);
  for (std::size_t index = 0; index < settings().disks; ++index) {
    if (!health(disk_at(index)).is_usable(now)) queues_.release(disk_at(index));
  }
  if (planner_.is_round_due(now)) {
    ++mutable_counters().rounds;
    planner_.run_round(now, [&](auto reads, auto jobs, auto capacities) {
      return match(reads, jobs, capacities, 0, now);
    });
  }
  for (std::size_t index = 0; index < settings().disks; ++index) feed(disk_at(index), now);
  // Runs that have ended have left other jobs first.
  if (const auto next = queues_.wake(read_ahead_, now)) wake_at(*next);
  if (!queues_.is_empty() && planner_.round_end() > now) wake_at(planner_.round_end());
}

void DeadlinePolicy::feed(DiskId disk_id, TimePoint now) {
  while (queues_.has_room(disk_id, now)) {
    PendingJob* const pending = pick(disk_id, now);
    if (pending == nullptr) return;
    advance(*pending, disk_id, now);
  }

  const TimePoint room_at = queues_.room_at(disk_id, now);
  // With a queue behind the transfer in service, its end is the next event anyway.
  if (disk(disk_id).depth() == 1 && room_at > now && !queues_.of(disk_id).is_empty())
    wake_at(room_at);
}

// Issues the next transfer of the job that the disk has taken.
void DeadlinePolicy::advance(PendingJob& pending, DiskId disk_id, TimePoint now) {
  const Job& job = pending.job;
  if (job.is_coded) {
    issue(job, disk_id, job.bytes, now);
    return queues_.advance(disk_id, job.bytes.end);
  }
  ByteRange slice = next_slice(pending, disk_id);
  if (const auto helper = idle_helper(pending, disk_id, now);
      helper && slice.size() >= 2 * job.alignment) {
    const std::uint32_t middle = slice.begin + slice.size() / 2 / job.alignment * job.alignment;
    issue(job, disk_id, {slice.begin, middle}, now);
    slice.begin = middle;
    queues_.release(disk_id);
    disk_id = *helper;
    take(pending, disk_id, mutable_counters().reads_between_rounds);
  }
  issue(job, disk_id, slice, now);
  queues_.advance(disk_id, slice.end);
}

// A disk that can take half of a start-up read. That costs a seek, so it must have nothing else to
// do.
std::optional<DiskId> DeadlinePolicy::idle_helper(const PendingJob& pending, DiskId disk_id,
                                                  TimePoint now) {
  const Job& job = pending.job;
  if (!pending.is_startup_read() || settings().disk_budget) return std::nullopt;
  const std::uint32_t bytes = std::min(job.urgency.startup_end, job.bytes.end) - job.bytes.begin;
  const TimePoint alone =
      disk(disk_id).free_at(now) + disk(disk_id).costs(job.direction).cost(bytes, true);
  for (const Replica& replica : job.replicas) {
    const DiskModel& model = disk(replica.disk);

    if (replica.disk != disk_id && model.depth() == 0 && !model.health().is_failing() &&
        queues_.of(replica.disk).is_empty() &&
        now + model.cost(job.direction, replica.position, bytes / 2) + kMinSplitGain < alone) {
      return replica.disk;
    }
  }
  return std::nullopt;
}

PendingJob* DeadlinePolicy::pick(DiskId disk_id, TimePoint now) {
  DiskQueue& own = queues_.of(disk_id);
  PendingJob* const current = own.current;
  if (current != nullptr && current->is_startup_read()) return current;
  if (PendingJob* const urgent = pick_urgent(disk_id, now);
      urgent != nullptr && urgent != current) {
    // The rest of a run can wait for its own turn, but not the rest of a block.
    if (current != nullptr && current->has_begun) own.plan.push_front(current->job.id);
    queues_.release(disk_id);
    return take(*urgent, disk_id, mutable_counters().reads_between_rounds);
  }
  if (current != nullptr) return current;
  if (PendingJob* planned = queues_.next_planned(disk_id);
      planned && queues_.suits(planned->job, disk_id, now)) {
    return take(*planned, disk_id, mutable_counters().reads_matched);
  }
  PendingJob* const unplanned = queues_.next_unplanned(disk_id, now);
  return unplanned ? take(*unplanned, disk_id, mutable_counters().reads_between_rounds) : nullptr;
}

// Null unless a start-up read is to cut in.
PendingJob* DeadlinePolicy::pick_urgent(DiskId disk_id, TimePoint now) const {
  PendingJob* const startup_read = queues_.next_startup_read(disk_id, now);
  if (startup_read == nullptr || can_wait(*startup_read, disk_id, now)) return nullptr;
  PendingJob* const current = queues_.of(disk_id).current;
  if (current != nullptr && current->job.view && queues_.of(disk_id).is_in_long_run &&
      current->job.urgency.deadline < now + kMinBufferAfterCut)
    return nullptr;
  for (PendingJob* other : {current, queues_.next_unplanned(disk_id, now)}) {
    if (other != nullptr && other->job.view &&
        other->job.urgency.deadline < startup_read->job.urgency.deadline + kDryMargin)
      return other;
  }
  return startup_read;
}

bool DeadlinePolicy::can_wait(const PendingJob& startup_read, DiskId disk_id, TimePoint now) const {
  const DiskQueue& own = queues_.of(disk_id);
  if (own.current == nullptr || !own.is_in_long_run) return false;
  const Job& job = startup_read.job;
  return job.needed <= std::ranges::count_if(job.replicas, [&](const Replica& replica) {
           return queues_.run_end(replica.disk, now) <= now + kMaxStartupWait &&
                  health(replica.disk).is_usable(now) && queues_.suits(job, replica.disk, now);
         });
}

ByteRange DeadlinePolicy::next_slice(const PendingJob& pending, DiskId disk_id) const {
  const Job& job = pending.job;
  const double rate = disk(disk_id).costs(job.direction).bytes_per_second();
  std::uint64_t size = std::max<std::uint64_t>(kMinSlice, std::llround(rate * kSliceTime.count()));
  if (pending.is_startup_read()) {
    size = job.urgency.startup_end - job.bytes.begin;
  } else if (job.bytes.size() < size + size / 2) {
    return job.bytes;
  }
  const std::uint64_t alignment = job.alignment;
  const std::uint64_t end = (job.bytes.begin + size + alignment - 1) / alignment * alignment;
  return {job.bytes.begin, static_cast<std::uint32_t>(std::min<std::uint64_t>(end, job.bytes.end))};
}

PendingJob* DeadlinePolicy::take(PendingJob& pending, DiskId disk_id, std::uint64_t& counter) {
  if (queues_.take(pending, disk_id)) ++counter;
  return &pending;
}

}  // namespace stripecast::scheduler
