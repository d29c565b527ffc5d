#pragma once

#include <map>
#include <memory>
#include <mutex>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "storage/engine/engine.hpp"
#include "storage/library/disk_finder.hpp"
#include "storage/library/library_lock.hpp"
#include "storage/writing/write_pool.hpp"

namespace stripecast::storage {

class Origin;

struct OpenSettings {
  EngineSettings engine;
  // How long the opening waits for a disk. A command can afford to let one spin up.
  Clock::duration disk_patience = std::chrono::seconds(15);
  std::shared_ptr<FileSystem> files = real_file_system();
  std::optional<std::uint64_t> capacity;  // In place of the one that a node was made with.
};

// An open library: its catalog, its disks and the engine that reads them. Safe on any thread.
// Lookups never wait for a change in progress.
class Library {
 public:
  Library(LibraryLock lock, const OpenSettings& settings);

  [[nodiscard]] const LibrarySettings& settings() const { return ledger_.settings(); }
  [[nodiscard]] const std::filesystem::path& folder() const { return lock_.library(); }
  [[nodiscard]] Engine& engine() { return engine_; }

  // Empty, and null, unless the library is a node.
  [[nodiscard]] const std::optional<NodeSettings>& node() const { return node_; }
  [[nodiscard]] Origin* origin() const { return origin_.get(); }
  // Waits for the engine.
  [[nodiscard]] EngineStats stats();

  // Null if there is no such clip.
  [[nodiscard]] ClipHandle find(std::string_view name);
  [[nodiscard]] ClipHandle find(ClipId id);
  [[nodiscard]] std::vector<ClipEntry> list(std::string_view after, std::size_t most,
                                            std::string_view containing = {});
  // For each block of the blob, the disks that hold its pieces.
  [[nodiscard]] std::vector<std::vector<DiskId>> placement(const Blob& blob);

  // Somebody holds a handle to it.
  [[nodiscard]] bool is_open(ClipId clip);
  // For a node to choose what to evict.
  void note_watched(ClipId clip);
  [[nodiscard]] std::vector<ClipId> take_watched();

  // Removes all the clips, or throws and removes none. Clips are added with a ClipWriter.
  void remove(std::span<const std::string> names);
  // Frees the slots of removed clips that nobody reads any more.
  void reclaim();

  // Makes all that blocks throw Interrupted, now and from now on.
  void interrupt() { stop_.request_stop(); }
  [[nodiscard]] std::stop_token stop_token() const { return stop_.get_token(); }
  template <typename Result>
  Result wait_for(std::future<Result> future) const {
    return storage::wait_for(std::move(future), stop_.get_token());
  }

  // For those who write and keep up.
  [[nodiscard]] const std::shared_ptr<FileSystem>& files() const { return files_; }
  [[nodiscard]] DiskSet& disks() { return disks_; }
  [[nodiscard]] Ledger& ledger() { return ledger_; }
  [[nodiscard]] DiskFinder& finder() { return finder_; }
  [[nodiscard]] WritePool& write_pool() { return write_pool_; }
  // Held by whoever moves or checks pieces, a batch at a time.
  [[nodiscard]] std::mutex& upkeep_mutex() { return upkeep_mutex_; }

 private:
  struct Handles {
    std::weak_ptr<const Manifest> manifest;  // The latest.
    std::weak_ptr<const void> pin;           // Held by all of the clip's.
  };

  // Needs `lookup_mutex_`.
  [[nodiscard]] ClipHandle open(ClipId id);

  LibraryLock lock_;
  std::shared_ptr<FileSystem> files_;
  std::stop_source stop_;
  DiskSet disks_;
  Ledger ledger_;
  DiskFinder finder_;
  WritePool write_pool_;
  std::mutex upkeep_mutex_;

  std::mutex lookup_mutex_;
  Catalog lookups_;
  std::map<ClipId, Handles> handles_;
  std::size_t handles_after_sweep_ = 0;

  std::set<ClipId> watched_;

  std::optional<NodeSettings> node_;
  std::shared_ptr<Origin> origin_;
  Engine engine_;
};

}  // namespace stripecast::storage
