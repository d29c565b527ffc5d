#include "storage/library/library.hpp"

#include <fmt/format.h>
#include <spdlog/spdlog.h>

#include <algorithm>
#include <set>

namespace stripecast::storage {

Library::Library(LibraryLock lock, const EngineSettings& engine_settings)
    : lock_(std::move(lock)),
      catalog_(folder(), Database::Access::kWrite),
      settings_(catalog_.settings()),
      disks_(folder(), catalog_),
      lookups_(folder()),
      engine_(folder(), disks_, settings_.block_size, engine_settings) {
  if (disks_.present().empty()) {
    throw std::runtime_error("none of the disks of the library " + folder().string() + " is there");
  }
}

ClipHandle Library::find(std::string_view name) {
  const std::scoped_lock lock(lookup_mutex_);
  const auto id = lookups_.find(name);
  if (!id) return nullptr;
  if (ClipHandle open = handles_[*id].lock()) return open;

  if (handles_.size() > 2 * handles_after_sweep_) {
    std::erase_if(handles_, [](const auto& each) { return each.second.expired(); });
    handles_after_sweep_ = handles_.size();
  }
  Manifest manifest = lookups_.manifest(*id);
  manifest.name = name;  // The clip may have been removed this instant.
  auto handle = std::make_shared<const Manifest>(std::move(manifest));
  handles_[*id] = handle;
  return handle;
}

std::vector<ClipEntry> Library::list(std::string_view after, std::size_t most) {
  const std::scoped_lock lock(lookup_mutex_);
  return lookups_.list(after, most);
}

std::vector<std::vector<DiskId>> Library::placement(const Blob& blob) {
  std::vector<std::vector<DiskId>> blocks(count_of(settings_.block_size, blob.bytes));
  for (std::size_t block = 0; block < blocks.size(); ++block) {
    const std::scoped_lock lock(lookup_mutex_);
    for (const Piece& piece : lookups_.pieces(blob.id, block)) blocks[block].push_back(piece.disk);
  }
  return blocks;
}

void Library::remove(std::span<const std::string> names) {
  const std::scoped_lock lock(change_mutex_);
  std::set<ClipId> clips;
  for (const std::string& name : names) {
    const auto id = catalog_.find(name);
    if (!id) throw std::runtime_error(fmt::format("there is no clip named \"{}\"", name));
    clips.insert(*id);
  }
  commit({.removed = {clips.begin(), clips.end()}});
  reclaim();
}

// The catalog's commit is the moment of truth. Journals are written first, so that whatever the
// catalog names, the disks describe too.
void Library::commit(JournalRecord change) {
  change.change = next(catalog_.last_change());
  std::map<DiskId, JournalRecord> records;
  for (const Piece& piece : change.pieces) records[piece.disk].pieces.push_back(piece);
  if (!change.removed.empty()) {
    for (const DiskId disk : disks_.present()) records.try_emplace(disk);
  }

  std::map<DiskId, std::uint64_t> journal_bytes;
  try {
    for (auto& [disk, record] : records) {
      record.change = change.change;
      record.removed = change.removed;
      if (!record.pieces.empty()) record.added = change.added;
      journal_bytes[disk] = disks_.find(disk)->write_journal(record);
    }
    catalog_.commit(change, journal_bytes);
  } catch (...) {
    for (const auto& [disk, record] : records) {
      try {
        disks_.find(disk)->roll_back_journal();
      } catch (const std::runtime_error& error) {
        spdlog::warn("{}", error.what());  // The next opening tries again.
      }
    }
    throw;
  }
  for (const auto& [disk, bytes] : journal_bytes) disks_.find(disk)->commit_journal(bytes);
}

void Library::reclaim() {
  try {
    std::vector<ClipId> clips = catalog_.removed_clips();
    std::unique_lock lock(lookup_mutex_);
    std::erase_if(clips, [this](ClipId clip) {
      const auto handle = handles_.find(clip);
      return handle != handles_.end() && !handle->second.expired();
    });
    lock.unlock();
    if (clips.empty()) return;
    for (const auto& [id, slot] : catalog_.purge(clips)) {
      if (Disk* disk = disks_.find(id)) disk->release(slot);
    }
    for (const DiskId id : disks_.present()) disks_.find(id)->trim();
  } catch (const std::runtime_error& error) {
    // The removal itself stands, and the next change tries again.
    spdlog::warn("cannot free the space of removed clips yet: {}", error.what());
  }
}

}  // namespace stripecast::storage
