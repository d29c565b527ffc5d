#include "storage/catalog/catalog_edit.hpp"

#include <stdexcept>

namespace stripecast::storage {

void CatalogEdit::set_last_change(ChangeNumber change) {
  database_.run("UPDATE library SET last_change = ?", change);
}

void CatalogEdit::set_needs_repair(bool needs_repair) {
  database_.run("UPDATE library SET needs_repair = ?", needs_repair);
}

void CatalogEdit::set_extent_blocks(std::uint32_t blocks) {
  database_.run("UPDATE library SET extent_blocks = ?", blocks);
}

void CatalogEdit::set_disk(const DiskEntry& disk) {
  const DiskId id = disk.membership.disk;
  Catalog::write_disk(database_, disk);
  if (!free_range_from(id, kWholeDisk.end())) set_free_range(id, kWholeDisk);
}

void CatalogEdit::insert(const Manifest& manifest) {
  database_.run("INSERT INTO clips VALUES (?, ?, ?, ?, ?, ?)", manifest.id, manifest.name,
                manifest.revision, manifest.details, manifest.redundancy.needed,
                manifest.redundancy.pieces);
  for (std::size_t ordinal = 0; const Blob& blob : manifest.blobs) {
    database_.run("INSERT INTO blobs VALUES (?, ?, ?, ?, ?, ?)", blob.id, manifest.id, ordinal++,
                  blob.role, blob.bytes, BinaryParameter{blob.annotation});
  }
}

void CatalogEdit::revise(const Manifest& manifest) {
  database_.run("UPDATE clips SET revision = ?, pieces = ? WHERE id = ?", manifest.revision,
                manifest.redundancy.pieces, manifest.id);
}

void CatalogEdit::rename(ClipId clip, std::string_view name) {
  database_.run("UPDATE clips SET name = ? WHERE id = ?", name, clip);
}

void CatalogEdit::remove(ClipId clip) {
  database_.run("UPDATE clips SET name = NULL WHERE id = ?", clip);
  database_.run("DELETE FROM mirrored WHERE clip = ?", clip);
  database_.run("REPLACE INTO tombstones VALUES (?)", clip);
}

std::vector<Piece> CatalogEdit::purge(ClipId clip) {
  std::vector<Piece> freed;
  Query row = database_.query(
      "DELETE FROM pieces WHERE blob IN (SELECT id FROM blobs WHERE clip = ?) "
      "RETURNING disk, position, bytes",
      clip);
  while (row.next_row()) {
    freed.push_back({.disk = row.number<DiskId>(0),
                     .position = row.number(1),
                     .bytes = row.number<std::uint32_t>(2)});
  }
  database_.run("DELETE FROM blobs WHERE clip = ?", clip);
  database_.run("DELETE FROM clips WHERE id = ?", clip);
  let_go(clip);
  for (const Piece& piece : freed) mark_free(piece);
  return freed;
}

void CatalogEdit::set_node(const NodeSettings& node) {
  database_.run("DELETE FROM origin");
  database_.run("INSERT INTO origin VALUES (?, ?, 0)", node.origin, node.capacity.value_or(0));
}

void CatalogEdit::mark_synced() { database_.run("UPDATE origin SET is_filled = 1"); }

void CatalogEdit::set_synced(std::string_view key, std::string_view etag, ClipId clip) {
  database_.run("REPLACE INTO mirrored VALUES (?, ?, ?)", key, etag, clip);
  database_.run("DELETE FROM tombstones WHERE clip = ?", clip);
}

void CatalogEdit::track_for_eviction(ClipId clip, std::int64_t watched) {
  database_.run("REPLACE INTO held VALUES (?, ?)", clip, watched);
}

void CatalogEdit::set_watched(ClipId clip, std::int64_t watched) {
  database_.run("UPDATE held SET watched = ? WHERE clip = ?", watched, clip);
}

void CatalogEdit::let_go(ClipId clip) { database_.run("DELETE FROM held WHERE clip = ?", clip); }

void CatalogEdit::insert(const Piece& piece) {
  const DiskRange slot = piece.slot();
  const auto around = free_range_from(piece.disk, slot.position);
  if (!around || around->end() < slot.end()) {
    throw std::logic_error("a block was written to a slot that the catalog has in use");
  }
  const BinaryParameter checksums{{reinterpret_cast<const char*>(piece.checksums.data()),
                                   std::span(piece.checksums).size_bytes()}};
  database_.run("INSERT INTO pieces VALUES (?, ?, ?, ?, ?, ?, ?)", piece.blob, piece.block,
                piece.number, piece.disk, piece.position, piece.bytes, checksums);
  set_free_range(piece.disk, {around->position, slot.position - around->position});
  set_free_range(piece.disk, {slot.end(), around->end() - slot.end()});
}

void CatalogEdit::erase(const Piece& piece) {
  if (!database_
           .query("DELETE FROM pieces WHERE blob = ? AND block = ? AND disk = ? AND position = ? "
                  "RETURNING 1",
                  piece.blob, piece.block, piece.disk, piece.position)
           .next_row())
    throw std::runtime_error("a piece has moved meanwhile");
  mark_free(piece);
}

void CatalogEdit::mark_free(const Piece& piece) {
  const DiskId disk = piece.disk;
  DiskRange slot = piece.slot();
  if (const auto after = free_range_from(disk, slot.end());
      after && after->position == slot.end()) {
    set_free_range(disk, {after->position, 0});
    slot.bytes += after->bytes;
  }
  if (const auto before = free_range_from(disk, slot.position);
      before && before->end() == slot.position) {
    slot = {before->position, before->bytes + slot.bytes};
  }
  set_free_range(disk, slot);
}

// The last free range that starts at or before the position.
std::optional<DiskRange> CatalogEdit::free_range_from(DiskId disk, std::uint64_t position) {
  Query row = database_.query(
      "SELECT position, bytes FROM free_ranges WHERE disk = ? AND position <= ? "
      "ORDER BY position DESC LIMIT 1",
      disk, position);
  return row.next_row() ? std::optional(DiskRange{row.number(0), row.number(1)}) : std::nullopt;
}

void CatalogEdit::set_free_range(DiskId disk, DiskRange range) {
  if (range.bytes == 0) {
    database_.run("DELETE FROM free_ranges WHERE disk = ? AND position = ?", disk, range.position);
  } else {
    database_.run("REPLACE INTO free_ranges VALUES (?, ?, ?)", disk, range.position, range.bytes);
  }
}

}  // namespace stripecast::storage
