// Smaller scenarios that behave like a large one, and take less time to run.
#pragma once

#include "client/scenario/scenario.hpp"

namespace stripecast::client {

struct ScaledScenario {
  Scenario scenario;
  double factor = 1;  // How many real viewers each of its own stands for.
  // The same with a disk lost, which is a larger part of a smaller array.
  double factor_with_a_disk_lost = 1;
};

// Takes fewer disks, and slows those that are far faster than hard disks, until the transfer rate
// allows about `max_viewers`. The cache, the network, the clips and the viewers shrink alike.
[[nodiscard]] ScaledScenario with_fewer_viewers(const Scenario& scenario, double max_viewers);

// The same viewers and the same times, with a `divisor`th of the bytes.
[[nodiscard]] Scenario with_fewer_bytes(const Scenario& scenario, std::uint32_t divisor);

}  // namespace stripecast::client
