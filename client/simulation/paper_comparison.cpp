#include "client/simulation/paper_comparison.hpp"

#include <map>

#include "client/simulation/in_parallel.hpp"

namespace stripecast::client {

SimulationSettings paper_settings(scheduler::PolicyKind policy, std::size_t copies,
                                  std::size_t viewers, SimulationSettings base) {
  const bool is_lockstep = policy == scheduler::PolicyKind::kLockstep;
  base.policy = policy;
  base.library.layout = is_lockstep ? scheduler::Layout::kRoundRobin : scheduler::Layout::kRandom;
  base.library.copies = copies;
  base.viewers = viewers;
  return base;
}

std::vector<SimulationFigures> simulate_seeds(std::span<const SimulationSettings> settings,
                                              std::size_t seeds, const Placement* placement) {
  std::vector<SimulationFigures> runs(settings.size() * seeds);
  in_parallel(runs.size(), "", [&](std::size_t run) {
    SimulationSettings seeded = settings[run / seeds];
    seeded.seed += run % seeds;
    const SimulationResult result = simulate(seeded, placement);
    runs[run] = {ratio_if_any(100 * result.hiccups, result.blocks),
                 percentile(result.startup_rounds, 90), percentile(result.startup_rounds, 95)};
  });
  return runs;
}

SimulationFigures percentile_of(std::span<const SimulationFigures> runs, double percent) {
  const auto of = [&](SimulationFigures::Member figure) {
    std::vector<double> values;
    for (const SimulationFigures& run : runs) {
      if (run.*figure) values.push_back(*(run.*figure));
    }
    return percentile(values, percent);
  };
  return {of(&SimulationFigures::hiccup_percent), of(&SimulationFigures::startup_p90_rounds),
          of(&SimulationFigures::startup_p95_rounds)};
}

std::vector<SimulationFigures> median_figures(std::span<const SimulationSettings> settings,
                                              std::size_t seeds) {
  const std::vector<SimulationFigures> runs = simulate_seeds(settings, seeds);
  std::vector<SimulationFigures> medians;
  for (std::size_t first = 0; first < runs.size(); first += seeds) {
    medians.push_back(percentile_of(std::span(runs).subspan(first, seeds), 50));
  }
  return medians;
}

std::optional<double> published_hiccup_percent(std::size_t copies, std::size_t viewers) {
  static const std::map<std::size_t, std::array<double, 3>> by_viewers{
      {125, {2.87, 0, 0}},  {150, {4.83, 0, 0}},  {175, {7.48, 0, 0}},
      {200, {10.15, 0, 0}}, {225, {13.45, 0, 0}}, {250, {16.59, 0.003, 0}}};
  const auto row = by_viewers.find(viewers);
  if (row == by_viewers.end() || copies > row->second.size()) return std::nullopt;
  return row->second[copies - 1];
}

}  // namespace stripecast::client
