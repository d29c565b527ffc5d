// The two sides of the comparison: random striping with matching, and round-robin in lockstep.
#pragma once

#include <array>
#include <optional>
#include <vector>

#include "client/simulation/simulation.hpp"

namespace stripecast::client {

inline constexpr std::array kPaperPolicies{scheduler::PolicyKind::kMatching,
                                           scheduler::PolicyKind::kLockstep};

// The paper's workload or another `base`, with the layout that goes with the policy.
[[nodiscard]] SimulationSettings paper_settings(scheduler::PolicyKind policy, std::size_t copies,
                                                std::size_t viewers, SimulationSettings base = {});

struct SimulationFigures {
  using Member = std::optional<double> SimulationFigures::*;

  // Each is empty if there were no samples.
  std::optional<double> hiccup_percent;
  std::optional<double> startup_p90_rounds;
  std::optional<double> startup_p95_rounds;
};

// For each setting in turn, a run with each of `seeds` seeds from its own on.
[[nodiscard]] std::vector<SimulationFigures> simulate_seeds(
    std::span<const SimulationSettings> settings, std::size_t seeds,
    const Placement* placement = nullptr);
[[nodiscard]] SimulationFigures percentile_of(std::span<const SimulationFigures> runs,
                                              double percent);
[[nodiscard]] std::vector<SimulationFigures> median_figures(
    std::span<const SimulationSettings> settings, std::size_t seeds);

// From figure 1 of Alemany and Thathachar, for random striping. Empty where it has none.
[[nodiscard]] std::optional<double> published_hiccup_percent(std::size_t copies,
                                                             std::size_t viewers);

}  // namespace stripecast::client
