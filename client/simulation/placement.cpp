#include "client/simulation/placement.hpp"

namespace stripecast::client {

Placement place_library(const LibraryShape& shape, Random& random) {
  const std::size_t slots = shape.clips * shape.clip_blocks * shape.copies;
  const std::vector<std::uint64_t> anywhere(shape.disks, 1);
  std::vector<std::uint64_t> free_slots(shape.disks, (slots + shape.disks - 1) / shape.disks);
  const bool deals = shape.layout == scheduler::Layout::kRandom;

  Placement placement;
  for (std::size_t clip = 0; clip < shape.clips; ++clip) {
    scheduler::Striper striper(shape.layout, shape.disks, shape.copies, random());
    for (std::size_t block = 0; block < shape.clip_blocks; ++block) {
      std::vector<scheduler::DiskId> copies = striper.next(deals ? free_slots : anywhere);
      // The very last slots may all be on one disk.
      if (copies.size() < shape.copies) copies = striper.next(anywhere);
      for (const scheduler::DiskId disk : copies) {
        if (free_slots[index_of(disk)] > 0) --free_slots[index_of(disk)];
      }
      placement.push_back(std::move(copies));
    }
  }
  return placement;
}

}  // namespace stripecast::client
