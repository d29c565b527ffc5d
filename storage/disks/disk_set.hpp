#pragma once

#include <filesystem>
#include <memory>
#include <vector>

#include "storage/catalog/catalog.hpp"
#include "storage/disks/disk.hpp"

namespace stripecast::storage {

// The disks of a library, found by their labels. One that cannot be found is missing, with a
// warning: the other copies of its blocks still serve.
class DiskSet {
 public:
  DiskSet(const std::filesystem::path& library, Catalog& catalog);

  [[nodiscard]] std::size_t size() const { return disks_.size(); }
  // Null if the disk is missing.
  [[nodiscard]] Disk* find(DiskId id) const {
    return index_of(id) < size() ? disks_[index_of(id)].get() : nullptr;
  }
  [[nodiscard]] std::vector<DiskId> present() const;
  [[nodiscard]] const std::filesystem::path& folder(DiskId id) const {
    return folders_[index_of(id)];
  }

 private:
  std::vector<std::unique_ptr<Disk>> disks_;
  std::vector<std::filesystem::path> folders_;
};

}  // namespace stripecast::storage
