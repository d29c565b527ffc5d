// Three ways to spread a batch of reads so that the busiest disk has few (Sanders, Egner and Korst,
// "Fast Concurrent Access to Parallel Disks"). Each places every read, so each needs a replica.
#pragma once

#include <span>

#include "scheduler/matching/matching.hpp"

namespace stripecast::scheduler {

// The least possible, by max-flow.
[[nodiscard]] Matching balance_by_flow(std::span<const WantedRead> reads, std::size_t disks);
// Each read in turn joins the shortest queue among its replicas.
[[nodiscard]] Matching balance_greedily(std::span<const WantedRead> reads, std::size_t disks);
// In linear time: the disk with the fewest open reads takes them all, again and again.
[[nodiscard]] Matching balance_by_least_degree(std::span<const WantedRead> reads,
                                               std::size_t disks);

[[nodiscard]] int maximum_load(const Matching& matching, std::size_t disks);

}  // namespace stripecast::scheduler
