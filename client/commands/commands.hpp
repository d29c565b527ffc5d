// Each command turns its options into a report, or throws a sentence for the user.
#pragma once

#include <chrono>
#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "client/commands/thresholds.hpp"
#include "client/comparison/contenders.hpp"
#include "client/load/discovery.hpp"
#include "client/planning/plan.hpp"
#include "client/report/report.hpp"
#include "client/simulation/simulation.hpp"

namespace stripecast::client {

// On the papers' workload.
struct CompareOptions {
  SimulationSettings paper;
  std::vector<std::size_t> viewers;  // Empty for the defaults, which differ for a live run.
  std::vector<std::size_t> copies;
  std::optional<std::size_t> seeds;
  std::optional<int> rounds;
  std::chrono::microseconds live_round = std::chrono::milliseconds(100);
};

struct LoadOptions {
  DiscoverySettings discovery;
  LoadSettings settings;
  std::optional<std::size_t> viewers;
  bool finds_capacity = false;
  std::size_t max_viewers = 10'000;
  Thresholds thresholds;
};

[[nodiscard]] Report run_load_command(const LoadOptions& options);
[[nodiscard]] Report run_simulate_command(const SimulationSettings& settings);
[[nodiscard]] Report run_simulate_command(const Scenario& scenario);
[[nodiscard]] Report run_compare_command(CompareOptions options);
[[nodiscard]] Report run_compare_command(const ScenarioComparison& comparison);
[[nodiscard]] Report run_live_compare_command(CompareOptions options);
[[nodiscard]] Report run_live_compare_command(const ScenarioComparison& comparison);
[[nodiscard]] Report run_plan_command(const PlanSettings& settings);

}  // namespace stripecast::client
