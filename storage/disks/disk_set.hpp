#pragma once

#include <deque>
#include <mutex>
#include <vector>

#include "storage/disks/disk.hpp"

namespace stripecast::storage {

// All disks that a library has ever had, by id. Safe on any thread; a disk stays where it is.
class DiskSet {
 public:
  // It gets the next id.
  Disk& add(std::filesystem::path path, DiskRole role, std::span<const DiskRange> free_ranges,
            std::stop_token stop) {
    const std::scoped_lock lock(mutex_);
    return disks_.emplace_back(scheduler::disk_at(disks_.size()), std::move(path), role,
                               free_ranges, std::move(stop));
  }

  [[nodiscard]] std::size_t size() const {
    const std::scoped_lock lock(mutex_);
    return disks_.size();
  }

  [[nodiscard]] Disk& operator[](DiskId id) {
    const std::scoped_lock lock(mutex_);
    return disks_.at(index_of(id));
  }

  // Those that have not been removed.
  [[nodiscard]] std::vector<Disk*> current() {
    const std::scoped_lock lock(mutex_);
    std::vector<Disk*> found;
    for (Disk& disk : disks_) {
      if (disk.role() != DiskRole::kRetired) found.push_back(&disk);
    }
    return found;
  }

 private:
  mutable std::mutex mutex_;
  std::deque<Disk> disks_;
};

}  // namespace stripecast::storage
