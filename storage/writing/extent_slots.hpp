#pragma once

#include <map>
#include <optional>

#include "storage/disks/disk_set.hpp"

namespace stripecast::storage {

// Keeps room for one extent at a time on the disks that it goes to, so that its pieces come to lie
// side by side whatever else is being written.
class ExtentSlots {
 public:
  explicit ExtentSlots(DiskSet& disks) : disks_(disks) {}
  ExtentSlots(const ExtentSlots&) = delete;
  ExtentSlots& operator=(const ExtentSlots&) = delete;
  ~ExtentSlots() { begin(0); }

  // The next extent takes this much on each of its disks. What the last has not used is freed.
  void begin(std::uint64_t bytes);
  // A block of the extent has been placed, whose pieces have this size.
  void end_block(std::uint32_t piece_bytes);
  // Keeps room there for the rest of the extent. False if it has no gap that large.
  [[nodiscard]] bool reserve(DiskId disk);
  // The slot that follows the extent's last on that disk, or else any. Empty if the disk is full.
  [[nodiscard]] std::optional<std::uint64_t> allocate(DiskId disk, std::uint32_t piece_bytes);
  [[nodiscard]] std::vector<DiskId> disks() const;

 private:
  DiskSet& disks_;
  std::uint64_t bytes_left_ = 0;
  std::map<DiskId, DiskRange> reserved_;
};

}  // namespace stripecast::storage
