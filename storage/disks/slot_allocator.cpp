#include "storage/disks/slot_allocator.hpp"

#include <stdexcept>

namespace stripecast::storage {

SlotAllocator::SlotAllocator(std::span<const DiskRange> free_ranges) {
  if (free_ranges.empty()) throw std::runtime_error("the catalog has lost a disk's free space");
  for (const DiskRange& range : free_ranges) insert(range);
}

DiskRange SlotAllocator::allocate(std::uint64_t bytes) {
  const auto [size, position] = *by_size_.lower_bound({bytes, 0});
  erase({position, size});
  if (size > bytes) insert({position + bytes, size - bytes});
  return {position, bytes};
}

void SlotAllocator::release(DiskRange slot) {
  if (const auto after = by_position_.find(slot.end()); after != by_position_.end()) {
    slot.bytes += after->second;
    erase({after->first, after->second});
  }
  if (auto found = by_position_.lower_bound(slot.position); found != by_position_.begin()) {
    --found;
    if (const DiskRange before{found->first, found->second}; before.end() == slot.position) {
      slot = {before.position, before.bytes + slot.bytes};
      erase(before);
    }
  }
  insert(slot);
}

void SlotAllocator::insert(DiskRange range) {
  by_position_.emplace(range.position, range.bytes);
  by_size_.emplace(range.bytes, range.position);
  free_bytes_ += range.bytes;
}

void SlotAllocator::erase(DiskRange range) {
  by_position_.erase(range.position);
  by_size_.erase({range.bytes, range.position});
  free_bytes_ -= range.bytes;
}

}  // namespace stripecast::storage
