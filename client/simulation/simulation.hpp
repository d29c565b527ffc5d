// The server's own scheduler on a virtual clock. Only the disks and the viewers are made up: a disk
// reads `disk_budget` blocks in a round, and a viewer plays one.
#pragma once

#include <cstdint>
#include <functional>
#include <vector>

#include "client/simulation/placement.hpp"
#include "scheduler/policies/policy_kind.hpp"

namespace stripecast::client {

// The defaults are the news-on-demand workload of Alemany and Thathachar.
struct SimulationSettings {
  scheduler::PolicyKind policy = scheduler::PolicyKind::kMatching;
  LibraryShape library;
  int disk_budget = 5;
  std::size_t viewers = 250;
  double zipf = 0.8;
  int max_break = 5;  // A viewer who finishes asks again 1 to this many rounds later.
  int warm_up_rounds = 600;
  int rounds = 1500;
  bool shares_reads = true;
  bool sends_late = false;  // Otherwise a missed block is skipped.
  bool is_greedy = false;
  std::uint64_t seed = 1;
};

// Of the rounds after the warm-up.
struct SimulationResult {
  std::uint64_t blocks = 0;  // Played or skipped.
  std::uint64_t hiccups = 0;
  std::uint64_t reads = 0;
  std::uint64_t views = 0;
  std::uint64_t views_with_hiccups = 0;
  std::vector<double> startup_rounds;  // Counting the round that reads the first block.
  std::vector<double> hiccups_by_round;

  [[nodiscard]] double hiccup_percent() const { return 100 * ratio(hiccups, blocks); }
};

// Throws UsageError for impossible settings.
void check(const SimulationSettings& settings);

// `progress` gets fractions of one. Without a `placement`, one is drawn.
[[nodiscard]] SimulationResult simulate(const SimulationSettings& settings,
                                        const Placement* placement = nullptr,
                                        const std::function<void(double)>& progress = {});

}  // namespace stripecast::client
