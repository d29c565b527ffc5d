#pragma once

#include <optional>
#include <span>
#include <vector>

#include "scheduler/job.hpp"

namespace stripecast::scheduler {

struct WantedRead {
  std::span<const DiskId> copies;  // Borrowed for the call.
  int tier = 0;                    // Lower is more urgent.
};

// Entry i is the disk for read i, or empty if it must wait.
using Matching = std::vector<std::optional<DiskId>>;

// Places as many reads of the first tier as `capacities` (reads for each disk) allow, then as many
// of the next as fit beside them, and so on. A placed read may move to another of its copies to
// make room, but never loses its place; nor do those already placed in `start`.
// Uses max-flow because a greedy pick can fill the only disk that a later read has.
// Requires `reads` in order of tier. Equal inputs give equal results.
[[nodiscard]] Matching match_reads(std::span<const WantedRead> reads,
                                   std::span<const int> capacities, Matching start = {});

}  // namespace stripecast::scheduler
