#include "client/comparison/contenders.hpp"

#include <fmt/format.h>

#include <numeric>

#include "client/scenario/scaling.hpp"
#include "client/simulation/engine/capacity.hpp"
#include "client/simulation/in_parallel.hpp"
#include "support/error.hpp"

namespace stripecast::client {
namespace {

using scheduler::Layout;
using scheduler::PolicyKind;

// The papers' policies take less time to simulate, and depend more on the number of disks.
ScaledScenario scaled_for_comparison(const Scenario& contender) {
  return with_fewer_viewers(contender, reads_ahead(contender.policy) ? 1500 : 6400);
}

template <typename Figure>
Spread spread_of(std::span<const TrialFigures> runs, Figure figure) {
  std::vector<double> values;
  for (const TrialFigures& run : runs) {
    if (const std::optional<double> value = figure(run.counted)) values.push_back(*value);
  }
  if (values.empty()) return {};
  return {ratio(std::reduce(values.begin(), values.end()), values.size()), std::ranges::min(values),
          std::ranges::max(values)};
}

// How many real viewers each simulated one stands for.
double viewer_factor(const Scenario& contender, const ScaledScenario& small, bool finds_capacity) {
  if (finds_capacity || contender.workload.arrivals == Arrivals::kRate) return small.factor;
  // Their number was rounded.
  return ratio(contender.workload.viewers, small.scenario.workload.viewers);
}

ContenderResult summarise(const Scenario& contender, std::span<const TrialFigures> runs,
                          bool has_lost_a_disk, double factor) {
  const auto waits = [runs](std::vector<double> ViewingTotals::*samples, double percent) {
    return spread_of(runs,
                     [=](const ViewingTotals& each) { return percentile(each.*samples, percent); });
  };
  return {set_up(contender),
          has_lost_a_disk,
          spread_of(runs, [factor](const ViewingTotals& each) { return factor * each.playing(); }),
          spread_of(runs, [](const ViewingTotals& each) { return each.hiccups_per_hour(); }),
          waits(&ViewingTotals::start_waits_ms, 50),
          waits(&ViewingTotals::start_waits_ms, 95),
          waits(&ViewingTotals::seek_waits_ms, 50),
          waits(&ViewingTotals::seek_waits_ms, 95),
          runs.front().limit};
}

// At its capacity a server has lost the disk from the start, and otherwise once all have come.
Scenario in_state(Scenario scenario, bool has_lost_a_disk, bool finds_capacity) {
  const Workload::Time usual = finds_capacity ? Workload::Time() : scenario.workload.ramp_time();
  scenario.fail_at = scenario.fail_at.value_or(usual);
  if (!has_lost_a_disk) scenario.fail_at.reset();
  return finds_capacity ? with_comparison_timing(scenario) : scenario;
}

}  // namespace

std::vector<Scenario> list_contenders(const Scenario& scenario, std::optional<PolicyKind> policy) {
  std::vector<Scenario> contenders;
  const auto offer = [&](PolicyKind kind, Layout layout) {
    if (policy.value_or(kind) != kind || scenario.layout.value_or(layout) != layout) return;
    Scenario& contender = contenders.emplace_back(scenario);
    contender.policy = kind;
    contender.layout = layout;
  };
  if (!scenario.redundancy.has_parity() || policy)
    offer(PolicyKind::kLockstep, Layout::kRoundRobin);
  offer(PolicyKind::kMatching,
        policy ? scenario.layout.value_or(Layout::kRandom) : Layout::kRandom);
  for (const auto& [name, layout] : scheduler::kLayoutNames) offer(PolicyKind::kDeadline, layout);
  require_usage(!contenders.empty(), "the policy lockstep needs the layout round-robin");
  for (const Scenario& contender : contenders) check(contender);
  return contenders;
}

Scenario with_comparison_timing(Scenario scenario) {
  using namespace std::chrono_literals;
  Workload& workload = scenario.workload;
  workload.ramp = 15s;
  workload.warm_up = 20s;
  workload.duration = 45s + scenario.fail_at.value_or(0s);
  return scenario;
}

std::string name_of(const ServerSetup& setup) {
  return fmt::format("{}, {}", name_of(setup.library.layout), name_of(setup.engine.policy));
}

ContenderResults run_contenders(const ScenarioComparison& comparison) {
  const std::vector<Scenario>& contenders = comparison.contenders;
  const bool finds_capacity = comparison.finds_capacity;
  const std::size_t seeds = comparison.seeds;
  std::vector<ScaledScenario> scaled;
  scaled.reserve(contenders.size());
  for (const Scenario& contender : contenders)
    scaled.push_back(comparison.is_exact ? ScaledScenario{contender}
                                         : scaled_for_comparison(contender));
  const std::size_t states = contenders.front().redundancy.pieces > 1 ? 2 : 1;
  std::vector<TrialFigures> runs(contenders.size() * states * seeds);
  in_parallel(runs.size(), "", [&](std::size_t run) {
    Scenario scenario =
        in_state(scaled[run / seeds / states].scenario, run / seeds % states == 1, finds_capacity);
    scenario.workload.seed += run % seeds;
    runs[run] = finds_capacity ? find_capacity(scenario) : measure(scenario);
  });

  ContenderResults results;
  for (std::size_t row = 0; row < contenders.size() * states; ++row) {
    const bool is_degraded = row % states == 1;
    const ScaledScenario& small = scaled[row / states];
    const bool by_disks =
        is_degraded && finds_capacity && runs[row * seeds].limit != scheduler::Limit::kNetwork;
    const double factor = by_disks ? small.factor_with_a_disk_lost
                                   : viewer_factor(contenders[row / states], small, finds_capacity);
    (is_degraded ? results.degraded : results.healthy)
        .push_back(summarise(contenders[row / states], std::span(runs).subspan(row * seeds, seeds),
                             is_degraded, factor));
    if (!is_degraded) results.healthy.back().scale = small.factor;
  }
  return results;
}

}  // namespace stripecast::client
