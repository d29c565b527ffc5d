#pragma once

#include <cstdint>
#include <map>
#include <set>
#include <span>
#include <utility>

#include "storage/format/geometry.hpp"

namespace stripecast::storage {

// Hands out the free ranges of one disk. Best fit, so that small blobs and last blocks fill the
// gaps that others left, and the endless range at the end is cut into last.
class SlotAllocator {
 public:
  explicit SlotAllocator(std::span<const DiskRange> free_ranges);

  [[nodiscard]] DiskRange allocate(std::uint64_t bytes);
  void release(DiskRange slot);

  // Nothing is in use from here on.
  [[nodiscard]] std::uint64_t used_end() const { return by_position_.rbegin()->first; }
  [[nodiscard]] std::uint64_t used_bytes() const { return kWholeDisk.bytes - free_bytes_; }

 private:
  void insert(DiskRange range);
  void erase(DiskRange range);

  std::map<std::uint64_t, std::uint64_t> by_position_;
  std::set<std::pair<std::uint64_t, std::uint64_t>> by_size_;
  std::uint64_t free_bytes_ = 0;
};

}  // namespace stripecast::storage
