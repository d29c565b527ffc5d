#include "scheduler/policies/round_planner.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <ranges>
#include <tuple>
#include <utility>

namespace stripecast::scheduler {
namespace {

using namespace std::chrono_literals;
using Seconds = std::chrono::duration<double>;

constexpr int kReadsPerRound = 2;
// Of each disk's most urgent runs, the flow may choose from this many times what fits in a round.
constexpr int kCandidatesPerRead = 4;
constexpr Duration kMinRound = 10ms;
constexpr Duration kBudgetedRound = 1s;
// Spacing early rounds by their size keeps the matching to a few percent of a core.
constexpr Duration kRoundGapPerJob = 20us;
// The flow needs one unit for all disks, so each counts its time in parts of what the
// round's longest read would take there.
constexpr int kUnitsPerRead = 8;

// Deadlines that are close share a tier, which leaves the flow room to choose; the further off
// they are, the less their order matters.
Duration end_of_tier(int tier, Duration round) {
  constexpr double kTiersPerDoubling = 4;
  return std::chrono::ceil<Duration>((std::exp2(tier / kTiersPerDoubling) - 1) * Seconds(round));
}

}  // namespace

// A round ends early when a disk has got through its plan and could do more.
bool RoundPlanner::is_round_due(TimePoint now) {
  const bool is_over = now >= round_end_;
  if (has_fixed_rounds()) return is_over;
  if (!is_over && now < earliest_round_end_) return false;
  for (std::size_t index = 0; index < disks(); ++index) {
    const DiskId id = disk_at(index);
    const DiskQueue& queue = queues_.of(id);
    if (is_over
            ? queue.has_unhurried_jobs()
            : queue.current == nullptr && queues_.has_room(id, now) &&
                  queues_.next_planned(id) == nullptr && queues_.next_unplanned(id, now) != nullptr)
      return true;
  }
  return false;
}

bool RoundPlanner::has_fixed_rounds() const {
  return policy_.settings().round || policy_.settings().disk_budget;
}

Duration RoundPlanner::read_cost(DiskId disk, std::uint32_t bytes) const {
  return policy_.disk(disk).costs(Direction::kRead).cost(bytes, true);
}

Duration RoundPlanner::round_length(std::uint32_t read_bytes) const {
  if (has_fixed_rounds()) return policy_.settings().round.value_or(kBudgetedRound);
  std::vector<Duration> costs(disks());
  for (std::size_t index = 0; index < disks(); ++index)
    costs[index] = read_cost(disk_at(index), read_bytes);
  const auto median = costs.begin() + std::ssize(costs) / 2;
  std::ranges::nth_element(costs, median);
  return std::max(kMinRound, kReadsPerRound * *median);
}

std::vector<bool> RoundPlanner::find_healthy_disks() const {
  std::vector<Duration> costs(disks());
  for (std::size_t index = 0; index < disks(); ++index)
    costs[index] = policy_.block_cost(disk_at(index));
  const Duration lowest = std::ranges::min(costs);
  std::vector<bool> is_healthy(disks());
  for (std::size_t index = 0; index < disks(); ++index)
    is_healthy[index] = !policy_.health(disk_at(index)).is_failing() && costs[index] < 2 * lowest;
  return is_healthy;
}

void RoundPlanner::add_candidate(const PendingJob& pending, const std::vector<bool>& is_healthy,
                                 TimePoint now, Round& round) const {
  const Job& job = pending.job;
  Candidate& candidate = round.candidates.emplace_back(
      Candidate{JobQueues::rank_of(job, now), job.urgency.deadline, job.id, job.needed,
                queues_.run_of(pending).bytes, static_cast<std::uint32_t>(round.choices.size())});
  for (const Replica& replica : job.replicas) {
    if (!is_healthy[index_of(replica.disk)] && !queues_.suits(job, replica.disk, now)) continue;
    round.choices.push_back(replica.disk);
    round.positions.push_back(replica.position + job.bytes.begin);
    if (!policy_.settings().disk_budget)
      round.times.push_back(
          policy_.disk(replica.disk).cost(job.direction, replica.position, candidate.run_bytes));
    ++candidate.choices;
  }
}

// In order of urgency. All that are overdue are among them, since they tell the bottleneck.
RoundPlanner::Round RoundPlanner::gather(TimePoint now) const {
  const PolicySettings& settings = policy_.settings();
  const Duration length = round_length(settings.block_size);
  const std::vector<bool> is_healthy = find_healthy_disks();
  Round round;
  for (std::size_t index = 0; index < disks(); ++index) {
    const DiskQueue& queue = queues_.of(disk_at(index));
    const std::int64_t reads =
        settings.disk_budget ? *settings.disk_budget : length / policy_.block_cost(disk_at(index));
    for (const JobsByTime* jobs : {&queue.wanted, &queue.background}) {
      std::int64_t left = kCandidatesPerRead * std::max<std::int64_t>(kReadsPerRound, reads);
      // The jobs lie all over the memory, so they are best fetched together.
      for (const auto& [key, pending] : *jobs | std::views::take(left)) {
        __builtin_prefetch(pending);
        __builtin_prefetch(&pending->last_round);
      }
      for (const auto& [key, pending] : *jobs) {
        if (--left < 0 && key.first > now) break;
        if (std::exchange(pending->last_round, rounds_) != rounds_)
          add_candidate(*pending, is_healthy, now, round);
      }
    }
  }
  std::ranges::sort(round.candidates, [](const Candidate& one, const Candidate& other) {
    if (one.rank != other.rank) return one.rank < other.rank;
    return std::tie(one.deadline, one.job) < std::tie(other.deadline, other.job);
  });
  return round;
}

// What the disk's current run leaves of the round. The last read need only start within it.
int RoundPlanner::capacity(DiskId disk, Duration full_read, std::size_t candidates,
                           TimePoint now) const {
  const Duration budget = round_end_ - queues_.run_end(disk, now);
  if (policy_.health(disk).is_stuck(now) || budget <= 0s) return 0;
  const std::int64_t maximum =
      policy_.settings().disk_budget.value_or(2 * static_cast<int>(candidates));
  return kUnitsPerRead * static_cast<int>(std::min(maximum, (budget - 1ns) / full_read + 1));
}

void RoundPlanner::run_round(TimePoint now, const MatchFunction& match) {
  ++rounds_;
  const Round round = gather(now);
  const std::vector<Candidate>& candidates = round.candidates;
  std::uint32_t longest = policy_.settings().block_size;
  for (const Candidate& each : candidates) longest = std::max(longest, each.run_bytes);
  const Duration length = round_length(longest);
  const bool on_the_beat = has_fixed_rounds() && now < round_end_ + length;
  round_end_ = (on_the_beat ? round_end_ : now) + length;
  earliest_round_end_ = now + kRoundGapPerJob * static_cast<int>(candidates.size());

  std::vector<int> capacities(disks());
  std::vector<double> units_per_second(disks());
  for (std::size_t index = 0; index < disks(); ++index) {
    const Duration full_read = read_cost(disk_at(index), longest);
    capacities[index] = capacity(disk_at(index), full_read, candidates.size(), now);
    units_per_second[index] = kUnitsPerRead / Seconds(full_read).count();
  }
  // Under a budget it is reads that count, whatever their size.
  std::vector<int> costs(round.choices.size(), kUnitsPerRead);
  for (std::size_t choice = 0; choice < round.times.size(); ++choice) {
    const double units =
        Seconds(round.times[choice]).count() * units_per_second[index_of(round.choices[choice])];
    costs[choice] = static_cast<int>(std::clamp(units + 0.5, 1.0, 2.0 * kUnitsPerRead));
  }

  // Tier 0 is overdue.
  std::vector<WantedRead> reads;
  std::vector<JobId> jobs;
  reads.reserve(candidates.size());
  jobs.reserve(candidates.size());
  int tier = 0;
  for (TimePoint tier_end = now; const Candidate& each : candidates) {
    while (each.rank > tier_end) tier_end = now + end_of_tier(++tier, length);
    reads.push_back({std::span(round.choices).subspan(each.first_choice, each.choices), tier,
                     each.needed, std::span(costs).subspan(each.first_choice, each.choices)});
    jobs.push_back(each.job);
  }
  make_plans(round, match(reads, jobs, capacities));
}

void RoundPlanner::make_plans(const Round& round, const Matching& matching) {
  // The disks' batches lie one after the other. Each end starts at its batch's beginning.
  std::vector<std::size_t> ends(disks() + 1);
  for (const auto& disk : matching) {
    if (disk) ++ends[index_of(*disk) + 1];
  }
  std::partial_sum(ends.begin(), ends.end(), ends.begin());
  std::vector<Planned> batches(ends.back());
  for (auto entry = matching.begin(); const Candidate& each : round.candidates) {
    for (const auto end = entry + each.needed; entry != end; ++entry) {
      if (!*entry) continue;
      const auto choice =
          std::find(round.choices.begin() + each.first_choice, round.choices.end(), **entry);
      batches[ends[index_of(**entry)]++] = {each.rank, each.job,
                                            round.positions[choice - round.choices.begin()]};
    }
  }
  for (std::size_t index = 0, begin = 0; index < disks(); begin = ends[index++])
    make_plan(disk_at(index), std::span(batches).subspan(begin, ends[index] - begin));
}

// `batch` is in order of deadline. Reads that can wait for all the others go in one sweep.
void RoundPlanner::make_plan(DiskId disk, std::span<Planned> batch) {
  constexpr Duration kSafetyMargin = 1s;
  const TimePoint safe = round_end_ + policy_.block_cost(disk) + kSafetyMargin;
  const std::uint64_t head = policy_.disk(disk).head_position().value_or(0);
  // What lies behind the head wraps around, and so comes last.
  std::ranges::sort(std::ranges::upper_bound(batch, safe, {}, &Planned::deadline), batch.end(), {},
                    [head](const Planned& each) { return each.position - head; });
  DiskQueue& own = queues_.of(disk);
  own.reads_this_round = 0;
  own.plan.clear();
  for (const Planned& each : batch) own.plan.push_back(each.job);
}

}  // namespace stripecast::scheduler
