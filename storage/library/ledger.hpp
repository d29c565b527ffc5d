#pragma once

#include <functional>
#include <map>
#include <mutex>
#include <set>
#include <span>
#include <vector>

#include "storage/catalog/catalog_edit.hpp"
#include "storage/disks/disk_set.hpp"

namespace stripecast::storage {

class NameTaken : public std::runtime_error {
 public:
  explicit NameTaken(const std::string& name)
      : std::runtime_error("the name \"" + name + "\" is taken; use --name or --replace") {}
};

class NoSuchClip : public std::runtime_error {
 public:
  explicit NoSuchClip(const std::string& name)
      : std::runtime_error("there is no clip named \"" + name + "\"") {}
};

// A disk has seen changes that the catalog has not, so the catalog's free space cannot be trusted.
class OutdatedCatalog : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

// Pieces that have been written and synced for a clip, and those that it no longer needs.
struct PieceSwap {
  ClipId clip{};
  std::vector<Piece> gained;
  std::vector<Piece> dropped;
};

// The disks that one disk's journal tells of: enough to miss none, yet few however many there are.
[[nodiscard]] std::vector<RosterEntry> roster_for(DiskId disk, std::span<const DiskEntry> disks);

// Writes every change down, in the disks' journals and then in the catalog, whose commit is the
// moment of truth. A call that throws has changed nothing. Safe on any thread; changes take turns.
class Ledger {
 public:
  // Fills `disks`, all of them missing so far.
  Ledger(const std::filesystem::path& library, DiskSet& disks, std::stop_token stop);

  [[nodiscard]] const LibrarySettings& settings() const { return settings_; }

  [[nodiscard]] ChangeNumber last_change();

  void add(const Manifest& clip, std::span<const Piece> pieces, bool replace, bool needs_repair);
  void remove(std::span<const std::string> names);
  void rename(const std::string& old_name, const std::string& name);
  // The caller frees the slots of the pieces dropped, once nobody reads them.
  void swap_pieces(std::span<const PieceSwap> swaps);
  void set_pieces(std::span<const std::string> names, std::uint32_t pieces);
  // Frees the slots of removed clips, but for those that somebody reads.
  void reclaim(const std::function<bool(ClipId)>& is_held);

  // A repair takes a ticket before it starts, so that it cannot wipe out a call for another.
  [[nodiscard]] std::uint64_t repair_ticket();
  void end_repair(std::uint64_t ticket, bool is_complete);
  void set_scrubbed_to(const std::map<DiskId, std::uint64_t>& positions);

  // In ledger_node.cpp. Takes over manifests of the origin, and removes the clips whose keys have
  // gone.
  void mirror(std::span<const std::string> gone, std::span<const Published> published);
  void set_filled();
  // Before a clip gets pieces, so that it can be evicted.
  void hold(const std::set<ClipId>& clips);
  void note_watched(std::span<const ClipId> clips);
  void evict(const PieceSwap& swap);

  // In ledger_disks.cpp. The folder must have its label, with the next id.
  DiskId add_disk(const std::filesystem::path& folder);
  // Returns false, and does nothing, unless the disk has one of the roles `from`. A disk with
  // pieces of live clips cannot be retired.
  bool set_role(DiskId id, std::initializer_list<DiskRole> from, DiskRole role);
  // Takes a disk that has been found. Throws OutdatedCatalog before it touches anything.
  void check(DiskId id, ChangeNumber seen, const std::filesystem::path& path);
  void attach(DiskId id, std::shared_ptr<DiskFolder> folder);
  [[nodiscard]] std::vector<DiskEntry> disk_entries();
  // Writes journals anew from the catalog: those that are stale, or all.
  void rewrite_journals(bool all);

 private:
  using Records = std::map<DiskId, std::vector<JournalRecord>>;
  using Edit = std::function<void(CatalogEdit&)>;

  // The rest needs `mutex_`. Every disk in `gains` must take its records. The `notice` goes to all
  // disks after that, and one that misses it is only marked stale.
  void commit(Records gains, std::optional<JournalRecord> notice, const Edit& edit);
  // Returns the failures. `entries` get the journals' new lengths.
  [[nodiscard]] std::vector<DiskError> append(const Records& records,
                                              std::vector<DiskEntry>& entries);
  void rewrite_journal(DiskId id);
  void save(const DiskEntry& entry);
  [[nodiscard]] ClipId find(const std::string& name);

  std::filesystem::path library_;
  DiskSet& disks_;
  std::stop_token stop_;
  std::mutex mutex_;
  Catalog catalog_;
  LibrarySettings settings_;
  std::uint64_t repairs_asked_ = 0;
};

}  // namespace stripecast::storage
