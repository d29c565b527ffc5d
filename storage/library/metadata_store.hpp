#pragma once

#include <atomic>
#include <functional>
#include <mutex>
#include <optional>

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
    void request_repair() const { ++store_.repair_requests_; }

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
  [[nodiscard]] Turn take_turn() { return Turn(*this); }
  [[nodiscard]] ChangeNumber last_change() { return take_turn().catalog().last_change(); }

  // A repair takes a ticket before it starts, so that it cannot wipe out a request for another.
  [[nodiscard]] std::uint64_t repair_ticket();
  void end_repair(std::uint64_t ticket, bool is_complete);
  // Writes journals anew from the catalog: those that are stale, or all.
  void rewrite_journals(bool all);

 private:
  // These need `mutex_`.
  void try_to_rewrite(Disk& disk);
  void write_records(const RecordsByDisk& gains, const std::optional<JournalRecord>& notice,
                     std::vector<DiskEntry>& entries);
  // Returns whether no later opening will take the change in.
  [[nodiscard]] bool call_off(ChangeNumber change, std::vector<DiskEntry> before,
                              std::span<const DiskEntry> after);

  CatalogSource& source_;
  DiskSet& disks_;
  bool is_read_only_;
  std::mutex mutex_;
  Catalog catalog_;
  bool is_catalog_writable_;
  LibrarySettings settings_;
  std::atomic<std::uint32_t> extent_blocks_ = 0;
  std::uint64_t repair_requests_ = 0;
};

}  // namespace stripecast::storage
