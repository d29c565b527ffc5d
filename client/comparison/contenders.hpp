// Policies and layouts side by side, on one scenario.
#pragma once

#include <span>
#include <vector>

#include "client/scenario/server_setup.hpp"

namespace stripecast::client {

// Round-robin in lockstep, random with the paper's matching, and `deadline` on each layout; or
// those of them that have this `policy` and the scenario's layout. Throws UsageError if none has.
[[nodiscard]] std::vector<Scenario> list_contenders(const Scenario& scenario,
                                                    std::optional<scheduler::PolicyKind> policy);

struct ScenarioComparison {
  std::vector<Scenario> contenders;  // They differ only in their policies and layouts.
  bool finds_capacity = true;        // Or else each is given the workload's own viewers.
  std::size_t seeds = 3;
  bool is_exact = false;  // Otherwise a large scenario is simulated smaller.
};

// With the times of each run in the search for its capacity.
[[nodiscard]] Scenario with_comparison_timing(Scenario scenario);

// Such as "round-robin, lockstep".
[[nodiscard]] std::string name_of(const ServerSetup& setup);

// A figure over the seeds. Its mean is empty if none had any samples.
struct Spread {
  std::optional<double> mean;
  double lowest = 0;
  double highest = 0;
};

// How one contender has done, with all its disks or with one lost.
struct ContenderResult {
  ServerSetup setup;
  bool has_lost_a_disk = false;
  Spread viewers;
  Spread hiccups_per_hour;
  Spread startup_p50_ms;
  Spread startup_p95_ms;
  Spread seek_wait_p50_ms;
  Spread seek_wait_p95_ms;
  std::optional<scheduler::Limit> limit;
  double scale = 1;  // How many viewers each simulated one stands for, with all disks.
};

struct ContenderResults {
  std::vector<ContenderResult> healthy;
  std::vector<ContenderResult> degraded;  // Empty if clips would be lost with the disk.
};

[[nodiscard]] ContenderResults run_contenders(const ScenarioComparison& comparison);

}  // namespace stripecast::client
