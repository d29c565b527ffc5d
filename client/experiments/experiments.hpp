// Published experiments, repeated with the server's own scheduler and layouts.
#pragma once

#include <array>
#include <cstdint>
#include <string_view>
#include <utility>

#include "client/report/report.hpp"

namespace stripecast::client {

using Experiment = Report (*)(std::uint64_t seed);

// Alemany and Thathachar, figure 4: how close to the disks' limit matching stays free of hiccups.
[[nodiscard]] Report highest_load(std::uint64_t seed);
// Sanders, Egner and Korst, theorem 3.1 and section 4.2: how evenly a batch can be spread.
[[nodiscard]] Report maximum_load(std::uint64_t seed);
// Vitter and Hutchinson, section 5: how many blocks wait to be written under each layout.
[[nodiscard]] Report write_queues(std::uint64_t seed);

// The parallel reads of PHASE-LRU, of plain LRU, and the fewest possible.
[[nodiscard]] Report prefetching(std::uint64_t seed);
// How long a round takes on a large array.
[[nodiscard]] Report round_time(std::uint64_t seed);
// What the max-flow adds to a greedy choice in the server's own engine, on today's hard disks.
[[nodiscard]] Report flow_against_greedy(std::uint64_t seed);

inline constexpr std::array<std::pair<std::string_view, Experiment>, 6> kExperiments{
    {{"highest-load", highest_load},
     {"maximum-load", maximum_load},
     {"write-queues", write_queues},
     {"phase-lru", prefetching},
     {"round-time", round_time},
     {"flow", flow_against_greedy}}};

}  // namespace stripecast::client
