#include "scheduler/policies/deadline_policy.hpp"

#include <algorithm>
#include <cmath>
#include <tuple>

namespace stripecast::scheduler {
namespace {

using namespace std::chrono_literals;

// A rush waits for at most one slice. Slices of a job are adjacent, so they cost no extra seek.
constexpr std::chrono::duration<double> kSliceTime = 25ms;
constexpr std::uint32_t kSmallestSlice = 128 << 10;
// The next slice is queued this long before the last one ends, to hide our own reaction time.
constexpr Duration kQueueAhead = 3ms;
constexpr std::size_t kDeepestQueue = 32;

constexpr int kBlocksPerRound = 2;
constexpr Duration kShortestRound = 10ms;
constexpr Duration kBudgetedRound = 1s;
// Spacing early rounds by their size keeps the matching to a few percent of a core.
constexpr Duration kRoundGapPerJob = 20us;

// A copy that costs this many times the best one's is used only if it meets the deadline.
constexpr int kSlowFactor = 3;
// How far down a disk's list to look for a job that suits it.
constexpr int kLongestSearch = 64;

// Deadlines that are close share a tier, which leaves the flow room to choose; the further off
// they are, the less their order matters.
int tier_of(Duration slack, Duration round) {
  constexpr double kTiersPerDoubling = 4;
  const double rounds = std::max(0.0, std::chrono::duration<double>(slack) / round);
  return static_cast<int>(kTiersPerDoubling * std::log2(1 + rounds));
}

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

// A round ends early when a disk has got through its plan and could do more.
bool DeadlinePolicy::is_round_due(TimePoint now) {
  const auto has_wanted = [](const Lane& each) { return !each.wanted.empty(); };
  if (now >= round_end_) return has_fixed_rounds() || std::ranges::any_of(lanes_, has_wanted);
  if (has_fixed_rounds() || now < earliest_round_end_) return false;
  for (std::size_t index = 0; index < lanes_.size(); ++index) {
    const DiskId id = disk_at(index);
    if (!lane(id).current && has_room(id, now) && next_planned(id) == nullptr &&
        most_urgent(lane(id).wanted, id, now) != nullptr) {
      return true;
    }
  }
  return false;
}

bool DeadlinePolicy::has_fixed_rounds() const { return settings().round || settings().disk_budget; }

Duration DeadlinePolicy::round_length() const {
  if (has_fixed_rounds()) return settings().round.value_or(kBudgetedRound);
  std::vector<Duration> block_costs(lanes_.size());
  for (std::size_t index = 0; index < lanes_.size(); ++index) {
    block_costs[index] =
        disk(disk_at(index)).costs(Direction::kRead).cost(settings().block_size, true);
  }
  const auto median = block_costs.begin() + std::ssize(block_costs) / 2;
  std::ranges::nth_element(block_costs, median);
  return std::max(kShortestRound, kBlocksPerRound * *median);
}

// How many block reads the disk can start in what its queue leaves of the round.
int DeadlinePolicy::capacity(DiskId disk_id, TimePoint now) const {
  const DiskModel& model = disk(disk_id);
  if (model.is_stuck(now)) return 0;
  Duration budget = round_end_ - model.free_at(now);
  if (const auto current = lanes_[index_of(disk_id)].current) {
    budget -= cost(jobs_.at(*current).job, disk_id);
  }
  if (budget <= 0s) return 0;
  const Duration block_cost = model.costs(Direction::kRead).cost(settings().block_size, true);
  const std::int64_t most = settings().disk_budget.value_or(static_cast<int>(jobs_.size()));
  return static_cast<int>(std::min(most, (budget + block_cost - 1ns) / block_cost));
}

void DeadlinePolicy::run_round(TimePoint now) {
  const Duration length = round_length();
  const bool on_the_beat = has_fixed_rounds() && now < round_end_ + length;
  round_end_ = (on_the_beat ? round_end_ : now) + length;
  earliest_round_end_ = now + kRoundGapPerJob * static_cast<int>(jobs_.size());
  ++tally().rounds;

  std::vector<const Job*> jobs;
  std::size_t copy_count = 0;
  for (const auto& [id, pending] : jobs_) {
    if (pending.taken_by || pending.is_rush()) continue;
    jobs.push_back(&pending.job);
    copy_count += pending.job.copies.size();
  }
  std::ranges::sort(jobs, {},
                    [](const Job* job) { return std::tie(job->urgency.deadline, job->id); });

  std::vector<DiskId> choices;
  choices.reserve(copy_count);  // The reads hold spans into it.
  std::vector<WantedRead> reads;
  for (const Job* job : jobs) {
    const std::size_t first = choices.size();
    for (const Copy& copy : job->copies) {
      if (suits(*job, copy.disk, now)) choices.push_back(copy.disk);
    }
    reads.push_back(
        {std::span(choices).subspan(first), tier_of(job->urgency.deadline - now, length)});
  }

  // Any largest matching would do for the flow, so see to the disks that are idle now first.
  std::vector<int> capacities(lanes_.size());
  std::vector<int> idle_capacities(lanes_.size());
  for (std::size_t index = 0; index < lanes_.size(); ++index) {
    lanes_[index].plan.clear();
    lanes_[index].reads_this_round = 0;
    capacities[index] = capacity(disk_at(index), now);
    const bool idle = !lanes_[index].current && has_room(disk_at(index), now);
    idle_capacities[index] = idle ? std::min(1, capacities[index]) : 0;
  }
  const Matching matching = match_reads(reads, capacities, match_reads(reads, idle_capacities));
  for (std::size_t read = 0; read < jobs.size(); ++read) {
    if (matching[read]) lane(*matching[read]).plan.push_back(jobs[read]->id);
  }
}

void DeadlinePolicy::feed(DiskId disk_id, TimePoint now) {
  while (has_room(disk_id, now)) {
    Pending* const pending = pick(disk_id, now);
    if (pending == nullptr) return;
    const ByteRange slice = next_slice(*pending, disk_id);
    issue(pending->job, disk_id, slice, now);
    pending->job.bytes.begin = slice.end;
    if (pending->job.bytes.size() == 0) cancel(pending->job.id);
  }
  const Lane& own = lane(disk_id);
  const TimePoint room_at = disk(disk_id).free_at(now) - kQueueAhead;
  // With a queue behind the transfer in service, its end is the next event anyway.
  if (disk(disk_id).depth() == 1 && room_at > now &&
      (own.current || !own.wanted.empty() || !own.rushes.empty())) {
    wake_at(room_at);
  }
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

// A sick or slow disk is left out while a better copy exists.
bool DeadlinePolicy::suits(const Job& job, DiskId disk_id, TimePoint now) const {
  const Duration own_cost = cost(job, disk_id);
  const bool in_time = disk(disk_id).free_at(now) + own_cost <= job.urgency.deadline;
  return std::ranges::none_of(job.copies, [&](const Copy& other) {
    const DiskModel& model = disk(other.disk);
    if (other.disk == disk_id || model.is_shunned(now) || model.is_stuck(now)) return false;
    if (disk(disk_id).is_shunned(now)) return true;
    // Under a budget, a faster disk may have no reads left to give.
    return !settings().disk_budget && !in_time && kSlowFactor * cost(job, other.disk) < own_cost;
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

Duration DeadlinePolicy::cost(const Job& job, DiskId disk_id) const {
  return disk(disk_id).costs(job.direction).cost(job.bytes.size(), true);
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
