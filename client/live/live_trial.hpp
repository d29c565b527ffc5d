#pragma once

#include <chrono>

#include "client/simulation/paper_comparison.hpp"

namespace stripecast::client {

// One setting, on a real server and in the simulator with the very same placement.
struct LiveTrial {
  SimulationFigures live;
  SimulationFigures simulated;  // The median, the least and the most over the seeds.
  SimulationFigures lowest;
  SimulationFigures highest;
  std::uint64_t errors = 0;
  bool tester_was_bottleneck = false;

  // Hiccups within 2 points, and start-up within a round or a quarter.
  [[nodiscard]] bool agrees() const;
  // A live run is one sample, and may differ from the median as the seeds do among themselves.
  [[nodiscard]] bool is_within_spread() const;
};

// One trial for each number of `viewers`, on one library. A live server sends missed blocks late.
[[nodiscard]] std::vector<LiveTrial> run_live_trials(SimulationSettings settings,
                                                     std::span<const std::size_t> viewers,
                                                     std::chrono::microseconds round,
                                                     std::size_t seeds);

}  // namespace stripecast::client
