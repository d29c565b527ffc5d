// A scenario on a real server, over real sockets and modelled disks.
#pragma once

#include "client/scenario/scaling.hpp"
#include "client/simulation/engine/capacity.hpp"

namespace stripecast::client {

// One that a small machine can run, with clips that are short enough to be loaded.
[[nodiscard]] ScaledScenario scaled_for_live(const Scenario& scenario);

struct LiveFigures {
  TrialFigures figures;
  bool tester_was_bottleneck = false;
};

[[nodiscard]] LiveFigures run_live(const Scenario& scenario);

}  // namespace stripecast::client
