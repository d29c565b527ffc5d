#include "storage/disks/disk_set.hpp"

#include <spdlog/spdlog.h>

namespace stripecast::storage {

namespace fs = std::filesystem;

DiskSet::DiskSet(const fs::path& library, Catalog& catalog) {
  const std::vector<DiskEntry> entries = catalog.disks();
  const LibraryId library_id = catalog.settings().id;
  disks_.resize(entries.size());
  for (const DiskEntry& entry : entries) {
    folders_.push_back((fs::absolute(library) / entry.path).lexically_normal());
  }

  // Drives may have swapped mount points, so any of the paths may hold any of the disks.
  const std::vector<fs::path> candidates = folders_;
  for (std::size_t place = 0; place < candidates.size(); ++place) {
    const fs::path& folder = candidates[place];
    try {
      const auto label = Disk::read_label(folder);
      if (!label) throw std::runtime_error("it has no label");
      const std::size_t index = index_of(label->disk);
      if (label->library.id != library_id || index >= size()) {
        throw std::runtime_error("it belongs to another library");
      }
      if (disks_[index]) throw std::runtime_error("it is a copy of " + folders_[index].string());
      auto disk = std::make_unique<Disk>(folder, label->disk, catalog.free_extents(label->disk));
      disk->open_journal(entries[index].journal_bytes, catalog.last_change());
      disks_[index] = std::move(disk);
      folders_[index] = folder;
    } catch (const NewerFormat&) {
      throw;
    } catch (const OutdatedCatalog&) {
      throw;
    } catch (const std::runtime_error& error) {
      spdlog::warn("going on without the disk {}: {}", folder.string(), error.what());
    }
  }

  // Only now that no disk has objected is anything changed.
  for (const DiskId id : present()) find(id)->roll_back_journal();
}

std::vector<DiskId> DiskSet::present() const {
  std::vector<DiskId> ids;
  for (std::size_t index = 0; index < size(); ++index) {
    if (disks_[index]) ids.push_back(scheduler::disk_at(index));
  }
  return ids;
}

}  // namespace stripecast::storage
