#pragma once

#include <cstdint>

namespace stripecast::client {

// Equation 1 of Alemany and Thathachar, as printed: the most viewers for which a random layout
// almost surely has no hiccup whatever they ask for. A disk reads `disk_budget` blocks a round.
[[nodiscard]] std::uint64_t guaranteed_viewers(std::uint64_t disks, std::uint64_t disk_budget,
                                               std::uint64_t copies, std::uint64_t blocks);

}  // namespace stripecast::client
