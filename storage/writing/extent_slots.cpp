#include "storage/writing/extent_slots.hpp"

#include <algorithm>

namespace stripecast::storage {

void ExtentSlots::begin(std::uint64_t bytes) {
  for (const auto& [disk, rest] : std::exchange(reserved_, {})) {
    if (rest.bytes > 0) disks_[disk].release(rest);
  }
  bytes_left_ = bytes;
}

void ExtentSlots::end_block(std::uint32_t piece_bytes) {
  bytes_left_ -= std::min<std::uint64_t>(bytes_left_, whole_pages(piece_bytes));
}

bool ExtentSlots::reserve(DiskId disk) {
  if (reserved_.contains(disk)) return true;
  const auto position = disks_[disk].allocate(static_cast<std::uint32_t>(bytes_left_));
  if (position) reserved_[disk] = {*position, bytes_left_};
  return position.has_value();
}

std::optional<std::uint64_t> ExtentSlots::allocate(DiskId disk, std::uint32_t piece_bytes) {
  const std::uint32_t slot_bytes = whole_pages(piece_bytes);
  if (bytes_left_ < slot_bytes || !reserve(disk) || reserved_[disk].bytes < slot_bytes)
    return disks_[disk].allocate(piece_bytes);
  DiskRange& rest = reserved_[disk];
  return std::exchange(rest, {rest.position + slot_bytes, rest.bytes - slot_bytes}).position;
}

std::vector<DiskId> ExtentSlots::disks() const {
  std::vector<DiskId> disks;
  disks.reserve(reserved_.size());
  for (const auto& [disk, rest] : reserved_) disks.push_back(disk);
  return disks;
}

}  // namespace stripecast::storage
