// A load test of the server's engine in virtual time, with its cache and admission.
#pragma once

#include <functional>

#include "client/scenario/scenario.hpp"
#include "client/workload/viewing_results.hpp"

namespace stripecast::client {

struct EngineTrialResult {
  ViewingResults viewing;
  std::optional<scheduler::Limit> limit;  // For which viewers were refused most of the time.
  scheduler::PolicyCounters counters;
  // The rest is after the warm-up.
  std::optional<media::MediaTime> least_buffer;  // That a viewer had when an awaited block came.
  std::optional<double> bytes_per_seek;
  double disks_busy_share = 0;
};

// Is told of each interval as it ends, and says whether to go on.
using TrialObserver = std::function<bool(const ViewingResults::Interval&)>;

[[nodiscard]] EngineTrialResult run_trial(const Scenario& scenario,
                                          const TrialObserver& observer = {});

}  // namespace stripecast::client
