#pragma once

#include <map>
#include <memory>
#include <mutex>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "storage/catalog/catalog_pool.hpp"
#include "storage/engine/engine_thread.hpp"
#include "storage/library/disk_finder.hpp"
#include "storage/library/journal_rewriter.hpp"
#include "storage/library/library_lock.hpp"
#include "storage/library/node_catalog_editor.hpp"
#include "storage/library/write_pool.hpp"

namespace stripecast::storage {

class Origin;

struct OpenSettings {
  EngineSettings engine;
  // How long the opening waits for a disk. A command can afford to let one spin up.
  Clock::duration disk_timeout = std::chrono::seconds(15);
  std::shared_ptr<FileSystem> files;      // Null for the real one.
  std::optional<std::uint64_t> capacity;  // In place of the one that a node was made with.
  bool needs_disks = true;  // Otherwise they are only asked whether the catalog is up to date.
  IoQueueFactory make_queue = make_best_queue;
};

// Throws if a capacity is given for a library that is no node.
void check_capacity(std::optional<std::uint64_t> capacity, const std::optional<NodeSettings>& node);

// An open library: its catalog, its disks and the engine that reads them. Safe on any thread.
// Lookups query the catalog, but never wait for a change in progress or for each other. Without the
// exclusive lock it can only be read, and writes nothing.
class Library {
 public:
  Library(LibraryLock lock, const OpenSettings& settings);

  [[nodiscard]] LibrarySettings settings() const { return metadata_.settings(); }
  // For the clips that are added from now on.
  void set_extent_blocks(std::uint32_t blocks);
  [[nodiscard]] const std::filesystem::path& folder() const { return lock_.library(); }
  [[nodiscard]] EngineThread& engine() { return engine_; }
  // A connection of its own, for reading.
  [[nodiscard]] Catalog open_catalog() const { return catalog_source_.open_reader(); }

  // Empty, and null, unless the library is a node.
  [[nodiscard]] const std::optional<NodeSettings>& node() const { return node_; }
  [[nodiscard]] Origin* origin() const { return origin_.get(); }
  // Waits for the engine.
  [[nodiscard]] EngineStats stats();

  // Null if there is no such clip.
  [[nodiscard]] ClipHandle find(std::string_view name);
  [[nodiscard]] ClipHandle find(ClipId id);
  [[nodiscard]] ClipHandle find(LastingId id);
  [[nodiscard]] ClipHandle find_by_former_name(std::string_view name);
  [[nodiscard]] std::vector<ClipEntry> list(std::string_view after, std::size_t maximum,
                                            std::string_view words = {},
                                            ListOf kind = ListOf::kAll);
  [[nodiscard]] FolderPage browse(std::string_view folder, std::string_view words,
                                  std::size_t offset, std::size_t maximum);
  // For each block of the blob, the disks that hold its pieces.
  [[nodiscard]] std::vector<std::vector<DiskId>> placement(const Blob& blob);

  // Throws if this process cannot open a disk that may be well, since it would then take that
  // disk's pieces for lost.
  void require_access_to_disks();

  // Somebody holds a handle to it, or to a revision of it that has the `blob`.
  [[nodiscard]] bool is_open(ClipId clip, std::optional<BlobId> blob = {});

  // For a node to choose what to evict.
  void note_watched(ClipId clip);
  [[nodiscard]] std::vector<ClipId> take_watched();

  // Removes all the clips, or throws and removes none. Clips are added with a ClipWriter.
  void remove(std::span<const std::string> names);
  // Frees the slots of removed clips and dropped blobs that nobody reads any more.
  void reclaim();
  // Does what a change leaves to do: reclaim(), and the rewriting of outdated journals unless that
  // is left to background tasks.
  void tidy_up();
  void leave_journals_to_background() { rewrites_in_background_ = true; }

  // Makes all that blocks throw Interrupted, now and from now on.
  void interrupt();
  // These two give the library up to another process, while open clips can still be read. The first
  // interrupts all changes. The second needs the threads that make them to have ended.
  void stop_changes();
  void unlock();
  [[nodiscard]] std::stop_token stop_token() const { return stop_.get_token(); }
  template <typename Result>
  Result wait_for(std::future<Result> future) const {
    return storage::wait_for(std::move(future), stop_.get_token());
  }

  // For those who write and keep up.
  [[nodiscard]] const std::shared_ptr<FileSystem>& files() const { return files_; }
  [[nodiscard]] DiskSet& disks() { return disks_; }
  [[nodiscard]] MetadataStore& metadata() { return metadata_; }
  [[nodiscard]] JournalRewriter& journal_rewriter() { return journal_rewriter_; }
  [[nodiscard]] ClipEditor& clip_editor() { return clip_editor_; }
  [[nodiscard]] DiskEditor& disk_editor() { return disk_editor_; }
  [[nodiscard]] NodeCatalogEditor& node_catalog_editor() { return node_catalog_editor_; }
  [[nodiscard]] DiskFinder& finder() { return finder_; }
  [[nodiscard]] WritePool& write_pool() { return write_pool_; }
  // Held by whoever moves or checks pieces, a batch at a time.
  [[nodiscard]] std::mutex& repair_mutex() { return repair_mutex_; }

 private:
  struct Handles {
    std::weak_ptr<const void> query;  // Held while the catalog is asked for the clip.
    std::vector<std::weak_ptr<const Manifest>> revisions;
    std::weak_ptr<const Manifest> current;
    std::uint64_t current_at = 0;  // A version of the catalog.

    [[nodiscard]] bool is_open(std::optional<BlobId> blob = {}) const;
  };

  // The disks may add to the catalog, so they come before all else that reads it.
  [[nodiscard]] Catalog find_disks(const OpenSettings& settings);

  LibraryLock lock_;
  std::shared_ptr<FileSystem> files_;
  std::stop_source stop_;
  std::stop_source origin_stop_;
  std::atomic<bool> goes_on_reading_ = false;
  DiskSet disks_;
  CatalogSource catalog_source_;
  MetadataStore metadata_;
  JournalRewriter journal_rewriter_{metadata_, catalog_source_, disks_, stop_.get_token()};
  std::atomic<bool> rewrites_in_background_ = false;
  ClipEditor clip_editor_{metadata_, disks_};
  DiskEditor disk_editor_;
  NodeCatalogEditor node_catalog_editor_{metadata_};
  DiskFinder finder_;
  std::mutex repair_mutex_;

  CatalogPool lookups_;
  std::mutex handles_mutex_;
  std::map<ClipId, Handles> handles_;
  std::size_t handles_after_sweep_ = 0;
  std::set<ClipId> watched_;

  std::optional<NodeSettings> node_;
  std::shared_ptr<Origin> origin_;
  WritePool write_pool_;
  EngineThread engine_;
};

}  // namespace stripecast::storage
