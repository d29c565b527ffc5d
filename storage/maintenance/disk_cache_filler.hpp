#pragma once

#include "storage/maintenance/block_repairer.hpp"

namespace stripecast::storage {

// Stripes what a node has fetched onto its disks, and makes room by evicting the clips that were
// least recently watched. For one thread; its calls block.
class DiskCacheFiller {
 public:
  explicit DiskCacheFiller(Library& library) : library_(library), repairer_(library, false) {}

  void step();

 private:
  // Each address is that of an extent's first block.
  void keep(std::span<const BlockAddress> extents);
  // Returns false if only clips that are being watched are left.
  [[nodiscard]] bool make_room(std::int64_t bytes);
  [[nodiscard]] std::int64_t measure_room() const;
  void evict(ClipId clip);

  Library& library_;
  BlockRepairer repairer_;
  std::optional<std::int64_t> room_;  // Measured at most once for a batch, and after an eviction.
};

}  // namespace stripecast::storage
