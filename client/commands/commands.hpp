// Each command turns its options into a report, or throws a sentence for the user.
#pragma once

#include <chrono>
#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "client/load/load_settings.hpp"
#include "client/planning/plan.hpp"
#include "client/report/report.hpp"
#include "client/simulation/simulation.hpp"

namespace stripecast::client {

struct CompareOptions {
  std::vector<std::size_t> viewers;  // Empty for the defaults, which differ for a live run.
  std::vector<std::size_t> copies;
  std::optional<std::size_t> seeds;
  std::uint64_t seed = 1;
  std::optional<int> rounds;
  std::chrono::microseconds live_round = std::chrono::milliseconds(100);
};

struct LoadOptions {
  std::vector<std::string> targets;  // Servers, clips' URLs, or files that list such URLs.
  std::optional<Protocol> protocol;
  std::optional<std::size_t> viewers;
  LoadSettings settings;
  bool finds_capacity = false;
  std::size_t max_viewers = 10'000;
};

[[nodiscard]] Report run_load_command(const LoadOptions& options);
[[nodiscard]] Report run_simulate_command(const SimulationSettings& settings);
[[nodiscard]] Report run_compare_command(CompareOptions options);
[[nodiscard]] Report run_live_compare_command(CompareOptions options);
[[nodiscard]] Report run_plan_command(const PlanSettings& settings);

}  // namespace stripecast::client
