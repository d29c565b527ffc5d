#pragma once

#include <atomic>
#include <condition_variable>
#include <functional>
#include <mutex>
#include <optional>
#include <set>

#include "storage/catalog/catalog_edit.hpp"
#include "storage/catalog/catalog_source.hpp"
#include "storage/library/journal_writer.hpp"

namespace stripecast::storage {

// A change failed, and neither the catalog nor a journal could be told so. The next opening may
// yet take it in, so its slots must stay as they are.
struct ChangeInDoubt : StorageError {
  using StorageError::StorageError;
};

// Keeps the catalog and the disks' journals in step. Safe on any thread; changes take turns.
class MetadataStore {
 public:
  using Edit = std::function<void(CatalogEdit&)>;

  // One caller's turn. A call that throws has changed nothing.
  class Turn {
   public:
    [[nodiscard]] Catalog& catalog() const { return store_.catalog_; }
    [[nodiscard]] Catalog& writable_catalog() const;
    // For what the journals need not know.
    void update(const Edit& edit) const;
    // Writes a change to the journals, and then to the catalog. Every disk in `gains` must take its
    // records. The `notice` goes to all disks after that, and one that misses it is only marked
    // stale.
    void commit(RecordsByDisk gains, std::optional<JournalRecord> notice, const Edit& edit) const;
    // Makes any repair that is under way start over.
    void request_repair() const;
    // The catalog has taken in journals, with no commit().
    void note_replay() const;
    // From now on the records that are committed for the disk are also kept, to follow those of a
    // journal that is being written anew. False if they are kept already.
    [[nodiscard]] bool keep_records(DiskId disk) const {
      return store_.kept_.try_emplace(disk, std::in_place).second;
    }
    // Ends that. Empty if a replay has changed the catalog meanwhile.
    [[nodiscard]] std::optional<std::vector<JournalRecord>> take_kept_records(DiskId disk) const {
      return std::move(store_.kept_.extract(disk).mapped());
    }

   private:
    friend class MetadataStore;
    explicit Turn(MetadataStore& store) : store_(store), lock_(store.mutex_) {}

    MetadataStore& store_;
    std::unique_lock<std::mutex> lock_;
  };

  // If it `is_read_only`, nothing is written to the disks or to the library's folder.
  MetadataStore(CatalogSource& source, DiskSet& disks, bool is_read_only);

  [[nodiscard]] LibrarySettings settings() const;
  // In the catalog, and in the labels of the disks that can be written.
  void set_extent_blocks(std::uint32_t blocks);
  [[nodiscard]] bool is_read_only() const { return is_read_only_; }
  // Every change throws from now on.
  void refuse_changes();
  [[nodiscard]] Turn take_turn() { return Turn(*this); }
  [[nodiscard]] ChangeNumber last_change() { return take_turn().catalog().last_change(); }

  // It changes once a clip may have come, gone or been revised. This call never waits.
  [[nodiscard]] std::uint64_t catalog_version() const { return catalog_version_; }

  // A repair takes a ticket before it starts, so that it cannot wipe out a request for another.
  [[nodiscard]] std::uint64_t repair_ticket() const { return repair_requests_; }
  // Returns early once the ticket is out of date.
  void wait_for_repair_request(std::uint64_t ticket, Clock::duration timeout,
                               const std::stop_token& stop);
  // Has repair count the pieces of these clips, or of all.
  void request_check(std::span<const ClipId> clips);
  void request_check_of_all();
  // They have the pieces that they should.
  void end_check(std::uint64_t ticket, std::span<const ClipId> clips);

 private:
  // These need `mutex_`.
  [[nodiscard]] std::set<DiskId> measure_stale_journals(std::vector<DiskEntry>& entries,
                                                        const RecordsByDisk& gains,
                                                        bool has_notice);
  void write_records(const RecordsByDisk& gains, const std::optional<JournalRecord>& notice,
                     const std::set<DiskId>& measured, std::vector<DiskEntry>& entries);
  // Returns whether no later opening will take the change in.
  [[nodiscard]] bool call_off(ChangeNumber change, std::vector<DiskEntry> before,
                              std::span<const DiskEntry> after);

  CatalogSource& source_;
  DiskSet& disks_;
  bool is_read_only_;
  std::mutex mutex_;
  Catalog catalog_;
  bool is_catalog_writable_;
  bool refuses_changes_ = false;
  LibrarySettings settings_;
  std::atomic<std::uint32_t> extent_blocks_ = 0;
  std::atomic<std::uint64_t> catalog_version_ = 0;
  std::map<DiskId, std::optional<std::vector<JournalRecord>>> kept_;
  std::atomic<std::uint64_t> repair_requests_ = 0;
  std::mutex request_mutex_;
  std::condition_variable_any has_repair_request_;
};

}  // namespace stripecast::storage
