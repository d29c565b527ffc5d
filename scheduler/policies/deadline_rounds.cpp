// The half of DeadlinePolicy that plans rounds. The other feeds the disks from the plans.

#include <algorithm>
#include <cmath>
#include <tuple>

#include "scheduler/policies/deadline_policy.hpp"

namespace stripecast::scheduler {
namespace {

using namespace std::chrono_literals;
using Seconds = std::chrono::duration<double>;

constexpr int kBlocksPerRound = 2;
constexpr Duration kShortestRound = 10ms;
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
  for (std::size_t index = 0; index < lanes_.size(); ++index)
    block_costs[index] = block_cost(disk_at(index));
  const auto median = block_costs.begin() + std::ssize(block_costs) / 2;
  std::ranges::nth_element(block_costs, median);
  return std::max(kShortestRound, kBlocksPerRound * *median);
}

Duration DeadlinePolicy::block_cost(DiskId disk_id) const {
  return disk(disk_id).costs(Direction::kRead).cost(settings().block_size, true);
}

// What the disk's queue leaves of the round. The last read need only start within it.
int DeadlinePolicy::capacity(DiskId disk_id, TimePoint now) const {
  const DiskModel& model = disk(disk_id);
  if (model.is_stuck(now)) return 0;
  Duration budget = round_end_ - model.free_at(now);
  if (const auto current = lanes_[index_of(disk_id)].current) {
    const Job& job = jobs_.at(*current).job;
    budget -= cost(job, *copy_on(job, disk_id));
  }
  if (budget <= 0s) return 0;
  const std::int64_t most = settings().disk_budget.value_or(2 * static_cast<int>(jobs_.size()));
  return kUnitsPerBlock *
         static_cast<int>(std::min(most, (budget - 1ns) / block_cost(disk_id) + 1));
}

void DeadlinePolicy::run_round(TimePoint now) {
  const Duration length = round_length();
  const bool on_the_beat = has_fixed_rounds() && now < round_end_ + length;
  round_end_ = (on_the_beat ? round_end_ : now) + length;
  earliest_round_end_ = now + kRoundGapPerJob * static_cast<int>(jobs_.size());
  ++tally().rounds;

  std::vector<int> capacities(lanes_.size());
  std::vector<double> units_per_second(lanes_.size());
  for (std::size_t index = 0; index < lanes_.size(); ++index) {
    capacities[index] = capacity(disk_at(index), now);
    units_per_second[index] = kUnitsPerBlock / Seconds(block_cost(disk_at(index))).count();
  }
  // Asking whether a disk suits a job takes time, and a sound one suits all.
  const double fastest = std::ranges::max(units_per_second);
  std::vector<bool> is_sound(lanes_.size());
  for (std::size_t index = 0; index < lanes_.size(); ++index) {
    is_sound[index] = !disk(disk_at(index)).is_failing() && 2 * units_per_second[index] > fastest;
  }

  struct Candidate {
    TimePoint deadline;
    JobId job{};
    std::uint32_t first_choice = 0;
    std::uint16_t choices = 0;
    std::uint16_t needed = 0;
  };
  std::vector<Candidate> candidates;
  candidates.reserve(jobs_.size());
  std::vector<DiskId> choices;
  std::vector<int> costs;
  std::vector<std::uint64_t> positions;
  for (const auto& [id, pending] : jobs_) {
    if (pending.taken_by || pending.is_rush()) continue;
    const Job& job = pending.job;
    Candidate& candidate = candidates.emplace_back(
        Candidate{job.urgency.deadline, id, static_cast<std::uint32_t>(choices.size()), 0,
                  static_cast<std::uint16_t>(job.needed)});
    for (const Copy& copy : job.copies) {
      if (!is_sound[index_of(copy.disk)] && !suits(job, copy.disk, now)) continue;
      const double units = Seconds(cost(job, copy)).count() * units_per_second[index_of(copy.disk)];
      // Under a budget it is reads that count, whatever their size.
      costs.push_back(settings().disk_budget
                          ? kUnitsPerBlock
                          : static_cast<int>(std::clamp(units + 0.5, 1.0, 2.0 * kUnitsPerBlock)));
      choices.push_back(copy.disk);
      positions.push_back(copy.position + job.bytes.begin);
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
  const Matching matching = match(reads, jobs, capacities, 0, now);

  std::vector<std::vector<Planned>> batches(lanes_.size());
  for (auto entry = matching.begin(); const Candidate& each : candidates) {
    for (const auto end = entry + each.needed; entry != end; ++entry) {
      if (!*entry) continue;
      const auto choice = std::find(choices.begin() + each.first_choice, choices.end(), **entry);
      batches[index_of(**entry)].push_back(
          {each.deadline, each.job, positions[choice - choices.begin()]});
    }
  }
  for (std::size_t index = 0; index < lanes_.size(); ++index)
    make_plan(disk_at(index), std::move(batches[index]));
}

// `batch` is in order of deadline. Reads that can wait for all the others go in one sweep.
void DeadlinePolicy::make_plan(DiskId disk_id, std::vector<Planned> batch) {
  constexpr Duration kSafetyMargin = 1s;
  const TimePoint safe = round_end_ + block_cost(disk_id) + kSafetyMargin;
  const std::uint64_t head = disk(disk_id).head_position().value_or(0);
  // What lies behind the head wraps around, and so comes last.
  std::ranges::sort(std::ranges::upper_bound(batch, safe, {}, &Planned::deadline), batch.end(), {},
                    [head](const Planned& each) { return each.position - head; });
  Lane& own = lane(disk_id);
  own.reads_this_round = 0;
  own.plan.clear();
  for (const Planned& each : batch) own.plan.push_back(each.job);
}

}  // namespace stripecast::scheduler
