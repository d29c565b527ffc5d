#pragma once

#include "client/simulation/engine/engine_trial.hpp"

namespace stripecast::client {

// What the viewers saw in one trial.
struct TrialFigures {
  std::size_t asked = 0;
  ViewingTotals counted;      // After the warm-up.
  std::uint64_t hiccups = 0;  // Those in the warm-up too.
  std::optional<scheduler::Limit> limit;
};

[[nodiscard]] TrialFigures measure(const Scenario& scenario);

// The trial with the most viewers in a closed loop that plays smoothly: with at most one hiccup in
// ten hours of playing, and 95 % of the starts and seeks over within ten seconds. Its limit is
// empty if the search ends before anything binds.
[[nodiscard]] TrialFigures find_capacity(Scenario scenario);

}  // namespace stripecast::client
