#include "scheduler/policies/round_planner.hpp"

#include <algorithm>
#include <cmath>
#include <tuple>

namespace stripecast::scheduler {
namespace {

using namespace std::chrono_literals;
using Seconds = std::chrono::duration<double>;

constexpr int kBlocksPerRound = 2;
constexpr Duration kMinRound = 10ms;
constexpr Duration kBudgetedRound = 1s;
// Spacing early rounds by their size keeps the matching to a few percent of a core.
constexpr Duration kRoundGapPerJob = 20us;
// The flow needs one unit for all disks, so each counts its time in parts of its own block read.
constexpr int kUnitsPerBlock = 8;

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
            ? !queue.wanted.empty()
            : !queue.current && queues_.has_room(id, now) && queues_.next_planned(id) == nullptr &&
                  queues_.most_urgent(queue.wanted, id, now) != nullptr)
      return true;
  }
  return false;
}

bool RoundPlanner::has_fixed_rounds() const {
  return policy_.settings().round || policy_.settings().disk_budget;
}

Duration RoundPlanner::round_length() const {
  if (has_fixed_rounds()) return policy_.settings().round.value_or(kBudgetedRound);
  std::vector<Duration> block_costs(disks());
  for (std::size_t index = 0; index < disks(); ++index)
    block_costs[index] = policy_.block_cost(disk_at(index));
  const auto median = block_costs.begin() + std::ssize(block_costs) / 2;
  std::ranges::nth_element(block_costs, median);
  return std::max(kMinRound, kBlocksPerRound * *median);
}

// What the disk's queue leaves of the round. The last read need only start within it.
int RoundPlanner::capacity(DiskId disk, TimePoint now) const {
  const DiskModel& model = policy_.disk(disk);
  if (model.health().is_stuck(now)) return 0;
  Duration budget = round_end_ - model.free_at(now);
  if (const PendingJob* current = queues_.current(disk))
    budget -= queues_.cost(current->job, *current->job.replica_on(disk));
  if (budget <= 0s) return 0;
  const std::int64_t maximum =
      policy_.settings().disk_budget.value_or(2 * static_cast<int>(queues_.jobs().size()));
  return kUnitsPerBlock *
         static_cast<int>(std::min(maximum, (budget - 1ns) / policy_.block_cost(disk) + 1));
}

void RoundPlanner::run_round(TimePoint now, const MatchFunction& match) {
  const Duration length = round_length();
  const bool on_the_beat = has_fixed_rounds() && now < round_end_ + length;
  round_end_ = (on_the_beat ? round_end_ : now) + length;
  earliest_round_end_ = now + kRoundGapPerJob * static_cast<int>(queues_.jobs().size());

  std::vector<int> capacities(disks());
  std::vector<double> units_per_second(disks());
  for (std::size_t index = 0; index < disks(); ++index) {
    capacities[index] = capacity(disk_at(index), now);
    units_per_second[index] = kUnitsPerBlock / Seconds(policy_.block_cost(disk_at(index))).count();
  }
  // Asking whether a disk suits a job takes time, and a healthy one suits all.
  const double fastest = std::ranges::max(units_per_second);
  std::vector<bool> is_healthy(disks());
  for (std::size_t index = 0; index < disks(); ++index) {
    is_healthy[index] =
        !policy_.health(disk_at(index)).is_failing() && 2 * units_per_second[index] > fastest;
  }

  struct Candidate {
    TimePoint deadline;
    JobId job{};
    std::uint32_t first_choice = 0;
    std::uint16_t choices = 0;
    std::uint16_t needed = 0;
  };
  std::vector<Candidate> candidates;
  candidates.reserve(queues_.jobs().size());
  std::vector<DiskId> choices;
  std::vector<int> costs;
  std::vector<std::uint64_t> positions;
  for (const auto& [id, pending] : queues_.jobs()) {
    if (pending.taken_by || pending.is_startup_read()) continue;
    const Job& job = pending.job;
    Candidate& candidate = candidates.emplace_back(
        Candidate{job.urgency.deadline, id, static_cast<std::uint32_t>(choices.size()), 0,
                  static_cast<std::uint16_t>(job.needed)});
    for (const Replica& replica : job.replicas) {
      if (!is_healthy[index_of(replica.disk)] && !queues_.suits(job, replica.disk, now)) continue;
      const double units =
          Seconds(queues_.cost(job, replica)).count() * units_per_second[index_of(replica.disk)];
      // Under a budget it is reads that count, whatever their size.
      costs.push_back(policy_.settings().disk_budget
                          ? kUnitsPerBlock
                          : static_cast<int>(std::clamp(units + 0.5, 1.0, 2.0 * kUnitsPerBlock)));
      choices.push_back(replica.disk);
      positions.push_back(replica.position + job.bytes.begin);
      ++candidate.choices;
    }
  }
  std::ranges::sort(candidates, [](const Candidate& one, const Candidate& other) {
    return std::tie(one.deadline, one.job) < std::tie(other.deadline, other.job);
  });

  // Tier 0 is overdue.
  std::vector<WantedRead> reads;
  std::vector<JobId> jobs;
  int tier = 0;
  for (TimePoint tier_end = now; const Candidate& each : candidates) {
    while (each.deadline > tier_end) tier_end = now + end_of_tier(++tier, length);
    reads.push_back({std::span(choices).subspan(each.first_choice, each.choices), tier, each.needed,
                     std::span(costs).subspan(each.first_choice, each.choices)});
    jobs.push_back(each.job);
  }
  const Matching matching = match(reads, jobs, capacities);

  std::vector<std::vector<Planned>> batches(disks());
  for (auto entry = matching.begin(); const Candidate& each : candidates) {
    for (const auto end = entry + each.needed; entry != end; ++entry) {
      if (!*entry) continue;
      const auto choice = std::find(choices.begin() + each.first_choice, choices.end(), **entry);
      batches[index_of(**entry)].push_back(
          {each.deadline, each.job, positions[choice - choices.begin()]});
    }
  }
  for (std::size_t index = 0; index < disks(); ++index)
    make_plan(disk_at(index), std::move(batches[index]));
}

// `batch` is in order of deadline. Reads that can wait for all the others go in one sweep.
void RoundPlanner::make_plan(DiskId disk, std::vector<Planned> batch) {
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
