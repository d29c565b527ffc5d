#include "storage/catalog/catalog_edit.hpp"

#include <map>
#include <stdexcept>

namespace stripecast::storage {

void CatalogEdit::set_last_change(ChangeNumber change) {
  database_.run("UPDATE library SET last_change = ?", change);
}

void CatalogEdit::request_check(ClipId clip) {
  database_.run("REPLACE INTO clips_to_check VALUES (?)", clip);
}

void CatalogEdit::request_check_of_all() {
  database_.run("REPLACE INTO clips_to_check SELECT id FROM clips");
}

void CatalogEdit::end_check(ClipId clip) {
  database_.run("DELETE FROM clips_to_check WHERE clip = ?", clip);
}

void CatalogEdit::set_extent_blocks(std::uint32_t blocks) {
  database_.run("UPDATE library SET extent_blocks = ?", blocks);
}

void CatalogEdit::set_disk(const DiskEntry& disk) {
  const DiskId id = disk.membership.disk;
  Catalog::write_disk(database_, disk);
  if (!free_range_from(id, kWholeDisk.end())) set_free_range(id, kWholeDisk);
}

void CatalogEdit::add_journal_waste(DiskId disk, std::int64_t bytes) {
  database_.run("UPDATE disks SET journal_waste = journal_waste + ? WHERE id = ?", bytes, disk);
}

void CatalogEdit::insert(const Manifest& manifest) {
  database_.run("INSERT INTO clips VALUES (?, NULL, ?, ?, ?, ?, NULL, NULL)", manifest.id,
                manifest.revision, manifest.details, manifest.redundancy.needed,
                manifest.redundancy.pieces);
  rename(manifest.id, manifest.name);
  put_blobs(manifest);
}

void CatalogEdit::revise(const Manifest& manifest) {
  database_.run("UPDATE clips SET revision = ?, details = ?, pieces = ? WHERE id = ?",
                manifest.revision, manifest.details, manifest.redundancy.pieces, manifest.id);
  rename(manifest.id, manifest.name);
  // All count as dropped, with a negative ordinal, until the manifest turns out to have them.
  database_.run("UPDATE blobs SET ordinal = -1 - ordinal WHERE clip = ?", manifest.id);
  put_blobs(manifest);
  database_.run(
      "REPLACE INTO dropped_blobs SELECT id, clip FROM blobs WHERE clip = ? AND ordinal < 0",
      manifest.id);
  database_.run("DELETE FROM blobs WHERE clip = ? AND ordinal < 0", manifest.id);
}

void CatalogEdit::put_blobs(const Manifest& manifest) {
  for (std::size_t ordinal = 0; const Blob& blob : manifest.blobs) {
    database_.run(
        "INSERT INTO blobs VALUES (?1, ?2, ?3, ?4, ?5, ?6) ON CONFLICT (id) DO UPDATE SET ordinal "
        "= "
        "?3, role = ?4 WHERE clip = ?2",
        blob.id, manifest.id, ordinal++, blob.role, blob.bytes,
        BinaryParameter{blob.annotation.stored()});
    database_.run("DELETE FROM dropped_blobs WHERE id = ?", blob.id);
  }
}

void CatalogEdit::add_annotation(const Blob& blob) {
  database_.run("UPDATE blobs SET annotation = ? WHERE id = ? AND length(annotation) = 0",
                BinaryParameter{blob.annotation.stored()}, blob.id);
}

void CatalogEdit::rename(ClipId clip, std::string_view name) {
  has_changed_clips_ = true;
  database_.run(
      "UPDATE clips SET name = ?1, sort_key = name_key(?1), search_text = fold(?1 || ' ' || "
      "ifnull(json_extract(facts, '$.title'), '')) WHERE id = ?2",
      name, clip);
  database_.run("DELETE FROM former_names WHERE clip = ?", clip);
  database_.run(
      "REPLACE INTO former_names SELECT name_key(value), ?1 FROM clips, json_each(facts, "
      "'$.former_names') WHERE clips.id = ?1",
      clip);
}

void CatalogEdit::remove(ClipId clip) {
  has_changed_clips_ = true;
  database_.run("UPDATE clips SET name = NULL, sort_key = NULL WHERE id = ?", clip);
  database_.run("DELETE FROM former_names WHERE clip = ?", clip);
  database_.run("DELETE FROM mirrored WHERE clip = ?", clip);
  database_.run("REPLACE INTO tombstones VALUES (?)", clip);
}

std::vector<PieceRun> CatalogEdit::purge(ClipId clip) {
  const Manifest manifest = catalog_.manifest(clip).value_or(Manifest());
  std::vector<PieceRun> freed;
  std::map<DiskId, std::vector<PieceRun>> first_blocks;
  for (const Blob& blob : manifest.blobs)
    std::ranges::move(purge(blob.id), std::back_inserter(freed));
  for (const PieceRun& run : freed) {
    std::vector<PieceRun>& own = first_blocks[run.disk];
    if (run.block == 0) own.push_back(run);
  }
  for (auto& [disk, runs] : first_blocks)
    add_journal_waste(disk, std::ssize(encode_record(record_of(manifest, std::move(runs)))));
  database_.run("DELETE FROM blobs WHERE clip = ?", clip);
  database_.run("DELETE FROM clips WHERE id = ?", clip);
  end_check(clip);
  let_go(clip);
  return freed;
}

std::vector<PieceRun> CatalogEdit::purge(BlobId blob) {
  std::vector<PieceRun> freed = catalog_.runs(blob);
  for (const PieceRun& run : freed) mark_free(run);
  database_.run("DELETE FROM runs WHERE blob = ?", blob);
  database_.run("DELETE FROM dropped_blobs WHERE id = ?", blob);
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

void CatalogEdit::insert(const PieceRun& run) {
  const DiskRange slots = run.slots();
  const auto around = free_range_from(run.disk, slots.position);
  if (!around || around->end() < slots.end()) {
    throw std::logic_error("a block was written to a slot that the catalog has in use");
  }
  insert_row(run);
  set_free_range(run.disk, {around->position, slots.position - around->position});
  set_free_range(run.disk, {slots.end(), around->end() - slots.end()});
}

void CatalogEdit::erase(std::span<const Piece> pieces) {
  for (const PieceRun& run : join_pieces(pieces)) {
    std::uint64_t found = 0;
    for (const PieceRun& part : erase_within(run.disk, run.slots())) {
      if (part.blob == run.blob &&
          part.position - run.position == (part.block - run.block) * run.stride)
        found += part.count;
    }
    if (found != run.count) throw std::runtime_error("a piece has moved meanwhile");
  }
}

std::vector<PieceRun> CatalogEdit::erase_within(DiskId disk, DiskRange range) {
  std::vector<PieceRun> erased;
  for (const PieceRun& run : catalog_.runs_within(disk, range)) {
    const PieceRun& part = erased.emplace_back(run.part_within(range));
    database_.run("DELETE FROM runs WHERE blob = ? AND block = ? AND number = ?", run.blob,
                  run.block, run.number);
    if (part.block > run.block) insert_row(run.part(run.block, part.block));
    if (part.end_block() < run.end_block()) insert_row(run.part(part.end_block(), run.end_block()));
    mark_free(part);
  }
  return erased;
}

void CatalogEdit::insert_row(const PieceRun& run) {
  const std::string checksums = encode_checksums(run.checksums);
  database_.run("INSERT INTO runs VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?)", run.blob, run.block,
                run.number, run.disk, run.position, run.last_bytes, BinaryParameter{checksums},
                run.count, run.stride, run.checksums.has_long_chunks());
}

void CatalogEdit::mark_free(const PieceRun& run) {
  constexpr std::int64_t kBytesOfFields = 45;
  const DiskId disk = run.disk;
  add_journal_waste(disk, kBytesOfFields + std::ssize(encode_checksums(run.checksums)));
  DiskRange slot = run.slots();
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
