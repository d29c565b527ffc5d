#include "storage/disks/slot_allocator.hpp"

#include <stdexcept>

namespace stripecast::storage {

SlotAllocator::SlotAllocator(std::span<const Extent> free_extents) {
  if (free_extents.empty()) throw std::runtime_error("the catalog has lost a disk's free space");
  for (const Extent& extent : free_extents) insert(extent);
}

Extent SlotAllocator::allocate(std::uint64_t bytes) {
  const auto [size, position] = *by_size_.lower_bound({bytes, 0});
  erase({position, size});
  if (size > bytes) insert({position + bytes, size - bytes});
  return {position, bytes};
}

void SlotAllocator::release(Extent slot) {
  if (const auto after = by_position_.find(slot.end()); after != by_position_.end()) {
    slot.bytes += after->second;
    erase({after->first, after->second});
  }
  if (auto found = by_position_.lower_bound(slot.position); found != by_position_.begin()) {
    --found;
    if (const Extent before{found->first, found->second}; before.end() == slot.position) {
      slot = {before.position, before.bytes + slot.bytes};
      erase(before);
    }
  }
  insert(slot);
}

void SlotAllocator::insert(Extent extent) {
  by_position_.emplace(extent.position, extent.bytes);
  by_size_.emplace(extent.bytes, extent.position);
  free_bytes_ += extent.bytes;
}

void SlotAllocator::erase(Extent extent) {
  by_position_.erase(extent.position);
  by_size_.erase({extent.bytes, extent.position});
  free_bytes_ -= extent.bytes;
}

}  // namespace stripecast::storage
