#pragma once

#include "storage/catalog/catalog.hpp"

namespace stripecast::storage {

// Changes to the catalog, which take effect all at once on commit(), or never.
class CatalogEdit {
 public:
  explicit CatalogEdit(Catalog& catalog)
      : catalog_(catalog), database_(catalog.database_), transaction_(database_) {}

  void commit() { transaction_.commit(); }
  // A clip has come, gone or been revised.
  [[nodiscard]] bool has_changed_clips() const { return has_changed_clips_; }

  void set_last_change(ChangeNumber change);
  // These three are for Catalog::clips_to_check().
  void request_check(ClipId clip);
  void request_check_of_all();
  void end_check(ClipId clip);
  void set_extent_blocks(std::uint32_t blocks);
  // Adds it if it is new.
  void set_disk(const DiskEntry& disk);
  void add_journal_waste(DiskId disk, std::int64_t bytes);

  void insert(const Manifest& manifest);
  // Takes all but its annotations of blobs that the catalog has. A blob that it lacks is only
  // dropped, so that it can be read to its end: see purge().
  void revise(const Manifest& manifest);
  // Unless the catalog has one for that blob.
  void add_annotation(const Blob& blob);
  void rename(ClipId clip, std::string_view name);
  // The clip only loses its name, so that it can be watched to its end: see purge().
  void remove(ClipId clip);
  // Forgets a removed clip, and returns the runs whose slots that frees.
  std::vector<PieceRun> purge(ClipId clip);
  // The same for a dropped blob.
  std::vector<PieceRun> purge(BlobId blob);

  void set_node(const NodeSettings& node);
  void mark_synced();
  // It takes back any removal, and any other key.
  void set_synced(std::string_view key, std::string_view etag, ClipId clip);
  // Times are milliseconds since 1970. Only a clip that is held has one.
  void track_for_eviction(ClipId clip, std::int64_t watched);
  void set_watched(ClipId clip, std::int64_t watched);
  void let_go(ClipId clip);

  void insert(const PieceRun& run);
  // Throws unless the catalog has just these pieces in their slots.
  void erase(std::span<const Piece> pieces);
  // Erases the pieces that overlap the range, and returns them.
  std::vector<PieceRun> erase_within(DiskId disk, DiskRange range);

 private:
  void put_blobs(const Manifest& manifest);
  void insert_row(const PieceRun& run);
  void mark_free(const PieceRun& run);
  [[nodiscard]] std::optional<DiskRange> free_range_from(DiskId disk, std::uint64_t position);
  void set_free_range(DiskId disk, DiskRange range);

  Catalog& catalog_;
  Database& database_;
  Transaction transaction_;
  bool has_changed_clips_ = false;
};

}  // namespace stripecast::storage
