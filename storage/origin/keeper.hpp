#pragma once

#include "storage/upkeep/mender.hpp"

namespace stripecast::storage {

// Stripes what a node has fetched onto its disks, and makes room by evicting the clips that were
// least recently watched. For one thread; its calls block.
class Keeper {
 public:
  explicit Keeper(Library& library) : library_(library), mender_(library, false) {}

  void step();

 private:
  void keep(std::span<const BlockAddress> blocks);
  // Returns false if only clips that are being watched are left.
  [[nodiscard]] bool make_room(std::int64_t bytes);
  [[nodiscard]] std::int64_t measure_room() const;
  void evict(ClipId clip);

  Library& library_;
  Mender mender_;
  std::optional<std::int64_t> room_;  // Measured at most once for a batch, and after an eviction.
};

}  // namespace stripecast::storage
