#pragma once

#include <optional>
#include <span>
#include <vector>

#include "scheduler/job.hpp"

namespace stripecast::scheduler {

// The spans are borrowed for the call.
struct WantedRead {
  std::span<const DiskId> replicas;
  int tier = 0;    // Lower is more urgent.
  int needed = 1;  // With parity, it takes this many different disks.
  // What each replica takes of its disk's capacity; one each if empty.
  std::span<const int> costs;
};

// For each read in turn, `needed` entries: a disk, or empty if that part of it must wait.
using Matching = std::vector<std::optional<DiskId>>;

// Places as many reads of the first tier as the disks' `capacities` allow, then as many of the next
// as fit beside them, and so on. A placed read may move to another of its replicas to make room,
// but never loses its place; nor do those already placed in `start`. No disk is overbooked. A
// greedy pick can fill the only disk that a later read has, so max-flow finishes what it leaves.
// That is exact for equal costs. With unequal ones the problem is NP-hard, and the flow is rounded.
// Requires `reads` in order of tier. Equal inputs give equal results.
[[nodiscard]] Matching match_reads(std::span<const WantedRead> reads,
                                   std::span<const int> capacities, const Matching& start = {});

struct FlowMatching {
  Matching matching;
  std::size_t reads_moved =
      0;  // Placed, or moved to another replica, by more than the greedy pick.
};

// The same, with what the flow had to do with it.
[[nodiscard]] FlowMatching match_by_flow(std::span<const WantedRead> reads,
                                         std::span<const int> capacities,
                                         const Matching& start = {});

// The greedy pick alone, to show what the flow adds.
[[nodiscard]] Matching match_greedily(std::span<const WantedRead> reads,
                                      std::span<const int> capacities);

// The source's side of the minimum cut: full disks, and reads that have nowhere else to go.
struct MinimumCut {
  std::vector<DiskId> disks;
  std::vector<std::size_t> reads;
};

// Why some reads up to `tier` must wait. Empty if none does.
[[nodiscard]] MinimumCut find_minimum_cut(std::span<const WantedRead> reads,
                                          const Matching& matching, std::size_t disks, int tier);

}  // namespace stripecast::scheduler
