#pragma once

#include "storage/catalog/catalog.hpp"

namespace stripecast::storage {

// Changes to the catalog, which take effect all at once on commit(), or never.
class CatalogEdit {
 public:
  explicit CatalogEdit(Catalog& catalog) : database_(catalog.database_), transaction_(database_) {}

  void commit() { transaction_.commit(); }

  void set_last_change(ChangeNumber change);
  void set_needs_repair(bool needs_repair);
  void set_extent_blocks(std::uint32_t blocks);
  // Adds it if it is new.
  void set_disk(const DiskEntry& disk);

  void insert(const Manifest& manifest);
  // Takes its revision and redundancy.
  void revise(const Manifest& manifest);
  void rename(ClipId clip, std::string_view name);
  // The clip only loses its name, so that it can be watched to its end: see purge().
  void remove(ClipId clip);
  // Forgets a removed clip, and returns the pieces whose slots that frees.
  std::vector<Piece> purge(ClipId clip);

  void set_node(const NodeSettings& node);
  void mark_synced();
  // It takes back any removal, and any other key.
  void set_synced(std::string_view key, std::string_view etag, ClipId clip);
  // Times are milliseconds since 1970. Only a clip that is held has one.
  void track_for_eviction(ClipId clip, std::int64_t watched);
  void set_watched(ClipId clip, std::int64_t watched);
  void let_go(ClipId clip);

  void insert(const Piece& piece);
  void erase(const Piece& piece);

 private:
  void mark_free(const Piece& piece);
  [[nodiscard]] std::optional<DiskRange> free_range_from(DiskId disk, std::uint64_t position);
  void set_free_range(DiskId disk, DiskRange range);

  Database& database_;
  Transaction transaction_;
};

}  // namespace stripecast::storage
