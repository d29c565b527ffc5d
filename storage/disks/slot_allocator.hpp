#pragma once

#include <cstdint>
#include <map>
#include <set>
#include <span>
#include <utility>

#include "storage/format/geometry.hpp"

namespace stripecast::storage {

// Hands out the free extents of one disk. Best fit, so that small blobs and last blocks fill the
// gaps that others left, and the endless extent at the end is cut into last.
class SlotAllocator {
 public:
  explicit SlotAllocator(std::span<const Extent> free_extents);

  [[nodiscard]] Extent allocate(std::uint64_t bytes);
  void release(Extent slot);

  // Nothing is in use from here on.
  [[nodiscard]] std::uint64_t used_end() const { return by_position_.rbegin()->first; }
  [[nodiscard]] std::uint64_t used_bytes() const { return kWholeDisk.bytes - free_bytes_; }

 private:
  void insert(Extent extent);
  void erase(Extent extent);

  std::map<std::uint64_t, std::uint64_t> by_position_;
  std::set<std::pair<std::uint64_t, std::uint64_t>> by_size_;
  std::uint64_t free_bytes_ = 0;
};

}  // namespace stripecast::storage
