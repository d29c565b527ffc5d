#pragma once

#include <vector>

#include "client/statistics.hpp"
#include "scheduler/placement/layout.hpp"

namespace stripecast::client {

// For each block, clip after clip, the disks that hold it.
using Placement = std::vector<std::vector<scheduler::DiskId>>;

struct LibraryShape {
  scheduler::Layout layout = scheduler::Layout::kRandom;
  std::size_t disks = 50;
  std::size_t copies = 2;
  std::size_t clips = 100;
  std::size_t clip_blocks = 30;
  int needed = 1;  // With parity the copies are pieces, and a block takes this many.
};

// With the server's own striper, onto disks that just hold the library. That deals the random
// layout's copies out evenly, as the paper does.
[[nodiscard]] Placement place_library(const LibraryShape& shape, Random& random);

}  // namespace stripecast::client
