#pragma once

#include "scheduler/job.hpp"

namespace stripecast::scheduler {

// How long before a reader could take a block it may be read. That is time which the block spends
// in memory, so it follows from how much of the memory is spare. Negative times make a reader wait
// until it can take a long read at once.
struct ReadAhead {
  // For the first block of a read.
  Duration start = std::chrono::hours(1);
  // For those that lie behind it on the disk, and so come without a seek.
  Duration reach = std::chrono::hours(1);
};

// A reader asks for its blocks of this long ahead: enough to ride out a busy disk.
inline constexpr Duration kNearTime = std::chrono::seconds(6);
// However short memory is, a block is read from this long before its deadline.
inline constexpr Duration kMinLead = std::chrono::seconds(3);

// Of the cache, for start-up reads and for blocks that pass straight through.
inline constexpr double kReserveShare = 0.06;

// `spare_share` is the part of the cache that no reader is heading for.
[[nodiscard]] ReadAhead read_ahead_for(double spare_share);
// The reverse, for a reach that is not negative.
[[nodiscard]] double spare_share_for(double reach_seconds);

}  // namespace stripecast::scheduler
