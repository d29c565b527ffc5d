#include "client/planning/plan.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "client/planning/guarantee.hpp"
#include "client/scenario/scaling.hpp"
#include "client/simulation/engine/capacity.hpp"
#include "client/simulation/in_parallel.hpp"
#include "support/error.hpp"
#include "support/quantity.hpp"

namespace stripecast::client {
namespace {

constexpr std::uint64_t kFixedMemory = 100'000'000;
constexpr std::uint64_t kMemoryPerViewer = 100'000;
constexpr double kMaxSimulatedViewers = 1600;

std::uint64_t whole_viewers(double viewers) { return static_cast<std::uint64_t>(viewers + 1e-9); }

// Its bounds, which need no simulation.
Capacity calculate(const Scenario& scenario, const Plan& plan, std::size_t lost) {
  const auto extent = static_cast<double>(plan.setup.extent_size());
  const double extent_seconds = 8 * extent / scenario.bits_per_second;
  const std::vector<storage::DiskSpeed> all = scenario.disks();
  double by_transfer_rate = 0;
  double with_seeks = 0;
  double on_the_slowest = HUGE_VAL;
  for (const storage::DiskSpeed& disk : std::span(all).subspan(lost)) {
    const double viewers = extent_seconds / (scenario.redundancy.needed * disk.seek_seconds +
                                             extent / disk.bytes_per_second);
    by_transfer_rate += 8 * disk.bytes_per_second / scenario.bits_per_second;
    with_seeks += viewers;
    on_the_slowest = std::min(on_the_slowest, viewers);
  }
  Capacity capacity{whole_viewers(by_transfer_rate), whole_viewers(with_seeks)};
  // The paper has no failures; counting every extent as a copy short is the safe side.
  if (!scenario.redundancy.has_parity()) {
    capacity.guaranteed = guaranteed_viewers(
        all.size() - lost, whole_viewers(on_the_slowest), scenario.redundancy.pieces - lost,
        (plan.library_bytes + plan.setup.extent_size() - 1) / plan.setup.extent_size());
  }
  return capacity;
}

CacheTrial simulate_with(Scenario scenario, std::uint64_t cache_bytes, bool loses_a_disk) {
  scenario.cache_bytes = cache_bytes;
  if (loses_a_disk) scenario.fail_at = Workload::Time();
  const ScaledScenario scaled = with_fewer_viewers(scenario, kMaxSimulatedViewers);
  const TrialFigures found = find_capacity(scaled.scenario);
  // A larger array loses less of its disks, but nothing of its network. Memory limits by making
  // the disks' reads shorter, so it goes with the disks.
  const bool by_disks = loses_a_disk && found.limit != scheduler::Limit::kNetwork;
  const double factor = by_disks ? scaled.factor_with_a_disk_lost : scaled.factor;
  return {cache_bytes, static_cast<std::uint64_t>(std::llround(factor * found.counted.playing())),
          found.limit};
}

}  // namespace

std::uint64_t usable_bytes(const PlanSettings& settings) {
  const storage::Redundancy redundancy = settings.scenario.redundancy;
  return settings.scenario.disks().size() * settings.disk_bytes / redundancy.pieces *
         redundancy.needed;
}

void check(const PlanSettings& settings) {
  check(settings.scenario);
  require_usage(settings.disk_bytes > 0 && settings.disk_bytes <= std::uint64_t{1} << 50,
                "--disk-size must be above zero and at most 1PiB");
  require_usage(settings.library_bytes != 0U, "--library-size must be above zero");
  const std::uint64_t library = settings.library_bytes.value_or(0);
  const storage::Redundancy redundancy = settings.scenario.redundancy;
  require_usage(
      library <= usable_bytes(settings) || settings.cluster.viewers,
      fmt::format("a library of {} does not fit: with its copies it needs {:.0f} such disks",
                  print_size(library),
                  std::ceil(ratio(library, settings.disk_bytes) *
                            ratio(redundancy.pieces, redundancy.needed))));
}

Plan make_plan(const PlanSettings& settings) {
  check(settings);
  const Scenario& scenario = settings.scenario;
  Plan plan{.usable_bytes = usable_bytes(settings),
            .setup = set_up(scenario),
            .scale = with_fewer_viewers(scenario, kMaxSimulatedViewers).factor};
  plan.library_bytes = std::min(plan.usable_bytes, settings.library_bytes.value_or(UINT64_MAX));

  const std::uint64_t cache = plan.setup.engine.cache_bytes;
  const std::uint64_t least_cache = std::uint64_t{4} * plan.setup.library.block_size;
  plan.caches = {{std::max(least_cache, cache / 4)}, {cache}, {4 * cache}};
  std::optional<CacheTrial> degraded;
  const bool survives = scenario.redundancy.pieces > 1;
  in_parallel(plan.caches.size() + (survives ? 1 : 0), "", [&](std::size_t run) {
    if (run == plan.caches.size()) {
      degraded = simulate_with(scenario, cache, true);
    } else {
      plan.caches[run] = simulate_with(scenario, plan.caches[run].cache_bytes, false);
    }
  });

  // Admission also names the memory when more of it would only just help.
  constexpr double kTellingGain = 1.03;
  for (std::size_t each = 0; each + 1 < plan.caches.size(); ++each) {
    CacheTrial& trial = plan.caches[each];
    if (trial.limit == scheduler::Limit::kMemory &&
        ratio(plan.caches[each + 1].viewers, trial.viewers) < kTellingGain)
      trial.limit = plan.caches[each + 1].limit;
  }

  const auto capacity_of = [&](const CacheTrial& trial, std::size_t lost) {
    Capacity capacity = calculate(scenario, plan, lost);
    capacity.simulated = trial.viewers;
    capacity.guaranteed = std::min(capacity.guaranteed, trial.viewers);
    capacity.limit = trial.limit;
    return capacity;
  };
  plan.whole = capacity_of(plan.caches[1], 0);
  if (degraded) {
    // Where the loss costs less than the runs differ by, chance must not make it a gain.
    degraded->viewers = std::min(degraded->viewers, plan.whole.simulated);
    plan.with_a_disk_lost = capacity_of(*degraded, 1);
  }
  plan.memory_bytes = cache + kFixedMemory + plan.whole.simulated * kMemoryPerViewer;
  return plan;
}

}  // namespace stripecast::client
