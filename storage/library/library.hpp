#pragma once

#include <map>
#include <memory>
#include <mutex>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "storage/catalog/catalog.hpp"
#include "storage/disks/disk_set.hpp"
#include "storage/engine/engine.hpp"
#include "storage/library/library_lock.hpp"

namespace stripecast::storage {

// An open library: its catalog, its disks and the engine that reads them. Safe on any thread.
// Lookups never wait for a change in progress; changes take turns.
class Library {
 public:
  Library(LibraryLock lock, const EngineSettings& engine_settings);

  [[nodiscard]] const LibrarySettings& settings() const { return settings_; }
  [[nodiscard]] const std::filesystem::path& folder() const { return lock_.library(); }
  [[nodiscard]] Engine& engine() { return engine_; }

  // Null if there is no such clip.
  [[nodiscard]] ClipHandle find(std::string_view name);
  [[nodiscard]] std::vector<ClipEntry> list(std::string_view after, std::size_t most);
  // For each block of the blob, the disks that hold its pieces.
  [[nodiscard]] std::vector<std::vector<DiskId>> placement(const Blob& blob);

  // Removes all the clips, or throws and removes none. Clips are added with a ClipWriter.
  void remove(std::span<const std::string> names);

 private:
  friend class ClipWriter;

  // The rest needs `change_mutex_`.
  void commit(JournalRecord change);
  // Frees the slots of removed clips that nobody reads any more.
  void reclaim();

  LibraryLock lock_;

  std::mutex change_mutex_;
  Catalog catalog_;
  LibrarySettings settings_;
  DiskSet disks_;

  std::mutex lookup_mutex_;
  Catalog lookups_;
  std::map<ClipId, std::weak_ptr<const Manifest>> handles_;
  std::size_t handles_after_sweep_ = 0;

  Engine engine_;
};

}  // namespace stripecast::storage
