#include "storage/catalog/catalog.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <stdexcept>

#include "storage/catalog/name_key.hpp"
#include "storage/catalog/schema.hpp"
#include "storage/io/file.hpp"

namespace stripecast::storage {
namespace {

namespace fs = std::filesystem;

fs::path existing_catalog(const fs::path& library) {
  Catalog::require(library);
  return library / Catalog::kFileName;
}

std::uint64_t single_number(Database& database, const char* sql) {
  Query row = database.query(sql);
  return row.next_row() ? row.number(0) : 0;
}

std::vector<ClipId> ids_of(Query row) {
  std::vector<ClipId> clips;
  while (row.next_row()) clips.push_back(row.number<ClipId>(0));
  return clips;
}

// From the columns of the table, in their order.
PieceRun run_of(const Query& row) {
  PieceRun run{row.number<BlobId>(0),
               row.number(1),
               row.number<std::uint32_t>(2),
               row.number<DiskId>(3),
               row.number(4),
               row.number<std::uint32_t>(5),
               {},
               row.number<std::uint32_t>(7),
               row.number<std::uint32_t>(8)};
  if (!run.is_plausible())
    throw StorageError("the catalog is damaged; `stripecast recover` rebuilds it");
  const bool has_long_chunks = row.number<bool>(9);
  run.checksums = decode_checksums(row.bytes(6), has_long_chunks,
                                   run.chunk_count(has_long_chunks ? kLongChunkSize : kChunkSize));
  return run;
}

std::vector<PieceRun> runs_of(Query row) {
  std::vector<PieceRun> runs;
  while (row.next_row()) runs.push_back(run_of(row));
  return runs;
}

}  // namespace

void Catalog::create(const fs::path& library, const LibrarySettings& settings,
                     std::span<const DiskEntry> disks, const Ownership& ownership) {
  // Made under another name, so that a library is whole or absent.
  const fs::path draft = library / fmt::format("{}.new", kFileName);
  fs::remove(draft);
  {
    Database database(draft, Database::Access::kCreate);
    create_schema(database);
    Transaction transaction(database);
    database.run("INSERT INTO library VALUES (?, ?, ?, ?, ?, ?, 0, ?)", settings.id,
                 settings.redundancy.needed, settings.redundancy.pieces, settings.block_size,
                 name_of(settings.layout), settings.seed, settings.extent_blocks);
    for (const DiskEntry& disk : disks) {
      write_disk(database, disk);
      database.run("INSERT INTO free_ranges VALUES (?, 0, ?)", disk.membership.disk,
                   kWholeDisk.bytes);
    }
    transaction.commit();
    database.run("PRAGMA journal_mode = WAL");
  }
  ownership.apply(draft);
  fs::rename(draft, library / kFileName);
  sync_folder(library);
}

void Catalog::require(const fs::path& library) {
  std::error_code error;
  if (fs::exists(library / kFileName, error)) return;
  if (error) throw_system_error("cannot open the library " + library.string(), error.value());
  throw std::runtime_error(
      fmt::format("there is no library at {}; make one with `stripecast init`, or rebuild a lost "
                  "one with `stripecast recover`",
                  library.string()));
}

bool Catalog::is_open(const fs::path& library) {
  return fs::exists(library / fmt::format("{}-shm", kFileName));
}

Catalog::Catalog(const fs::path& library, Database::Access access)
    : database_(existing_catalog(library), access) {
  if (access == Database::Access::kWrite) migrate_schema(database_, library);
  format_ = read_format(database_, library);
}

void Catalog::copy_to(const fs::path& folder) { database_.copy_to(folder / kFileName); }

void Catalog::write_disk(Database& database, const DiskEntry& disk) {
  database.run(
      "REPLACE INTO disks VALUES (?1, ?, ?, ?, ?, ?, ?, ?, ?, ifnull((SELECT journal_waste FROM "
      "disks WHERE id = ?1), 0))",
      disk.membership.disk, disk.membership.path, disk.membership.role, disk.journal,
      disk.journal_bytes, disk.scrubbed_to, disk.journal_start, disk.known_change,
      disk.needs_scrub);
}

LibrarySettings Catalog::settings() {
  Query row =
      database_.query("SELECT id, pieces_needed, pieces, block_size, seed, layout FROM library");
  if (!row.next_row()) throw std::runtime_error("the catalog has lost the library's settings");
  LibrarySettings settings{
      .id = row.number<LibraryId>(0),
      .redundancy = {row.number<std::uint32_t>(1), row.number<std::uint32_t>(2)},
      .block_size = row.number<std::uint32_t>(3),
      .seed = row.number(4)};
  for (const auto& [name, layout] : scheduler::kLayoutNames) {
    if (name == row.bytes(5)) settings.layout = layout;
  }
  if (format_ > 1)
    settings.extent_blocks =
        static_cast<std::uint32_t>(single_number(database_, "SELECT extent_blocks FROM library"));
  return settings;
}

ChangeNumber Catalog::last_change() {
  return ChangeNumber{single_number(database_, "SELECT last_change FROM library")};
}

std::vector<ClipId> Catalog::clips_to_check() {
  return ids_of(database_.query("SELECT clip FROM clips_to_check"));
}

std::uint64_t Catalog::journal_waste(DiskId disk) {
  Query row = database_.query("SELECT journal_waste FROM disks WHERE id = ?", disk);
  return row.next_row() ? row.number(0) : 0;
}

std::vector<DiskEntry> Catalog::disks() {
  std::vector<DiskEntry> disks;
  Query row = database_.query("SELECT * FROM disks ORDER BY id");
  while (row.next_row()) {
    disks.push_back({{row.number<DiskId>(0), row.bytes(1), row.number<DiskRole>(2)},
                     row.number<JournalState>(3),
                     row.number(4),
                     row.number(5),
                     row.number<ChangeNumber>(6),
                     row.number<ChangeNumber>(7),
                     row.number<bool>(8)});
  }
  return disks;
}

std::vector<DiskRange> Catalog::free_ranges(DiskId disk) {
  std::vector<DiskRange> ranges;
  Query row = database_.query("SELECT position, bytes FROM free_ranges WHERE disk = ?", disk);
  while (row.next_row()) ranges.push_back({row.number(0), row.number(1)});
  return ranges;
}

std::optional<ClipId> Catalog::find(std::string_view name) {
  if (const auto exact = find_exactly(name); exact || format_ < kFirstWithKeys) return exact;
  const std::string key = name_key(name);
  Query row = database_.query("SELECT id FROM clips WHERE sort_key = ?", BinaryParameter{key});
  return row.next_row() ? std::optional(row.number<ClipId>(0)) : std::nullopt;
}

std::optional<ClipId> Catalog::find_exactly(std::string_view name) {
  Query row = database_.query("SELECT id FROM clips WHERE name = ?", name);
  return row.next_row() ? std::optional(row.number<ClipId>(0)) : std::nullopt;
}

std::optional<ClipId> Catalog::find(LastingId id) {
  const std::string text = fmt::format("{:016x}", static_cast<std::uint64_t>(id));
  Query row =
      database_.query("SELECT id FROM clips WHERE lasting_id = ? AND name IS NOT NULL", text);
  return row.next_row() ? std::optional(row.number<ClipId>(0)) : std::nullopt;
}

std::optional<ClipId> Catalog::find_by_former_name(std::string_view name) {
  const std::string key = name_key(name);
  Query row =
      database_.query("SELECT clip FROM former_names WHERE sort_key = ?", BinaryParameter{key});
  return row.next_row() ? std::optional(row.number<ClipId>(0)) : std::nullopt;
}

std::optional<ClipId> Catalog::clip_after(ClipId clip) {
  Query row = database_.query(
      "SELECT id FROM clips WHERE id > ? AND +name IS NOT NULL ORDER BY id LIMIT 1", clip);
  return row.next_row() ? std::optional(row.number<ClipId>(0)) : std::nullopt;
}

std::optional<Manifest> Catalog::read_manifest(ClipId clip, std::uint64_t max_annotation_bytes) {
  Query row = database_.query(
      "SELECT revision, name, details, pieces_needed, pieces FROM clips WHERE id = ?", clip);
  if (!row.next_row()) return std::nullopt;
  Manifest manifest{clip, row.number<std::uint32_t>(0), row.bytes(1), row.bytes(2),
                    Redundancy{row.number<std::uint32_t>(3), row.number<std::uint32_t>(4)}};
  Query blob = database_.query(
      "SELECT id, role, bytes, CASE WHEN length(annotation) <= ? OR bytes = 0 THEN annotation END "
      "FROM blobs WHERE clip = ? ORDER BY ordinal",
      max_annotation_bytes, clip);
  while (blob.next_row()) {
    manifest.blobs.push_back({blob.number<BlobId>(0), blob.bytes(1), blob.number(2),
                              Annotation::from_stored(blob.bytes(3))});
  }
  return manifest;
}

std::vector<ClipId> Catalog::empty_clips() {
  return ids_of(
      database_.query("SELECT id FROM clips WHERE name IS NOT NULL AND NOT EXISTS (SELECT 1 FROM "
                      "blobs WHERE clip = clips.id AND bytes > 0)"));
}

std::uint32_t Catalog::min_pieces() {
  return static_cast<std::uint32_t>(
      single_number(database_, "SELECT min(pieces) FROM clips WHERE name IS NOT NULL"));
}

std::uint32_t Catalog::max_pieces() {
  return static_cast<std::uint32_t>(
      single_number(database_, "SELECT max(pieces) FROM clips WHERE name IS NOT NULL"));
}

std::vector<ClipId> Catalog::clips_on(DiskId disk) {
  return ids_of(database_.query(
      "SELECT DISTINCT clip FROM blobs WHERE id IN (SELECT blob FROM runs WHERE disk = ?)", disk));
}

std::vector<ClipId> Catalog::removed_clips() {
  return ids_of(database_.query("SELECT id FROM clips WHERE name IS NULL"));
}

std::vector<std::pair<ClipId, BlobId>> Catalog::dropped_blobs() {
  std::vector<std::pair<ClipId, BlobId>> blobs;
  for (Query row = database_.query("SELECT clip, id FROM dropped_blobs"); row.next_row();)
    blobs.emplace_back(row.number<ClipId>(0), row.number<BlobId>(1));
  return blobs;
}

std::vector<ClipId> Catalog::tombstones() {
  return ids_of(database_.query("SELECT clip FROM tombstones"));
}

std::optional<NodeSettings> Catalog::node() {
  Query row = database_.query("SELECT url, capacity FROM origin");
  if (!row.next_row()) return std::nullopt;
  return NodeSettings{row.bytes(0),
                      row.number(1) > 0 ? std::optional(row.number(1)) : std::nullopt};
}

bool Catalog::has_synced() { return single_number(database_, "SELECT is_filled FROM origin") != 0; }

std::map<std::string, std::string> Catalog::synced() {
  std::map<std::string, std::string> etags;
  for (Query row = database_.query("SELECT key, etag FROM mirrored"); row.next_row();)
    etags.emplace(row.bytes(0), row.bytes(1));
  return etags;
}

std::optional<ClipId> Catalog::clip_at_key(std::string_view key) {
  Query row = database_.query("SELECT clip FROM mirrored WHERE key = ?", key);
  return row.next_row() ? std::optional(row.number<ClipId>(0)) : std::nullopt;
}

std::optional<ClipId> Catalog::least_recently_watched(const std::function<bool(ClipId)>& will_do) {
  for (Query row = database_.query("SELECT clip FROM held ORDER BY watched"); row.next_row();) {
    if (will_do(row.number<ClipId>(0))) return row.number<ClipId>(0);
  }
  return std::nullopt;
}

bool Catalog::has_blob(BlobId blob) {
  return database_
      .query(
          "SELECT 1 FROM blobs JOIN clips ON clips.id = clip WHERE blobs.id = ? AND name IS NOT "
          "NULL",
          blob)
      .next_row();
}

std::optional<ClipId> Catalog::clip_of(BlobId blob) {
  Query row = database_.query("SELECT clip FROM blobs WHERE id = ?", blob);
  return row.next_row() ? std::optional(row.number<ClipId>(0)) : std::nullopt;
}

std::vector<PieceRun> Catalog::runs(BlobId blob, std::uint64_t first, std::uint64_t end) {
  return runs_of(
      database_.query("SELECT * FROM runs WHERE blob = ?1 AND block > ?2 - ?4 AND block < ?3 AND "
                      "block + count > ?2 ORDER BY block, number",
                      blob, first, end, PieceRun::kMaxPieces));
}

std::vector<Piece> Catalog::pieces(BlobId blob, std::uint64_t first, std::uint64_t end) {
  std::vector<Piece> pieces;
  for (const PieceRun& run : runs(blob, first, end)) {
    for (std::uint64_t block = std::max(first, run.block); block < std::min(end, run.end_block());
         ++block)
      pieces.push_back(run.piece(block));
  }
  std::ranges::sort(pieces, {},
                    [](const Piece& piece) { return std::pair(piece.block, piece.number); });
  return pieces;
}

std::vector<PieceRun> Catalog::runs_within(DiskId disk, DiskRange range) {
  std::vector<PieceRun> runs = runs_of(database_.query(
      "SELECT * FROM runs WHERE disk = ?1 AND position < ?3 AND position >= ifnull("
      "(SELECT max(position) FROM runs WHERE disk = ?1 AND position <= ?2), ?2) ORDER BY position",
      disk, range.position, range.end()));
  std::erase_if(runs, [range](const PieceRun& run) { return run.slots().end() <= range.position; });
  return runs;
}

std::vector<ClipRun> Catalog::runs_on(DiskId disk, std::uint64_t from, std::size_t maximum) {
  std::vector<ClipRun> runs;
  Query row = database_.query(
      "SELECT runs.*, clip FROM runs CROSS JOIN blobs ON blobs.id = blob "
      "CROSS JOIN clips ON clips.id = clip WHERE disk = ?1 AND name IS NOT NULL AND position >= "
      "ifnull("
      "(SELECT max(position) FROM runs WHERE disk = ?1 AND position <= ?2), ?2) ORDER BY position",
      disk, from);
  while (runs.size() < maximum && row.next_row()) {
    const PieceRun run = run_of(row);
    if (run.slots().end() > from)
      runs.push_back({row.number<ClipId>(10), run.part_within({from, run.slots().end() - from})});
  }
  return runs;
}

std::vector<ClipPiece> Catalog::pieces_on(DiskId disk, std::uint64_t from, std::size_t maximum) {
  std::vector<ClipPiece> pieces;
  for (const auto& [clip, run] : runs_on(disk, from, maximum)) {
    for (std::uint64_t block = run.block; block < run.end_block() && pieces.size() < maximum;
         ++block)
      pieces.push_back({clip, run.piece(block)});
  }
  return pieces;
}

}  // namespace stripecast::storage
