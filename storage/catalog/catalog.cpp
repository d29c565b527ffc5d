#include "storage/catalog/catalog.hpp"

#include <fmt/format.h>

#include <stdexcept>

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

// From the columns of the table, in their order. A piece without its checksums can never verify.
Piece piece_of(const Query& row) {
  Piece piece{row.number<BlobId>(0), row.number(1), row.number<std::uint32_t>(2),
              row.number<DiskId>(3), row.number(4), row.number<std::uint32_t>(5)};
  piece.checksums.resize(count_of(kChunkSize, piece.bytes));
  row.bytes(6).copy(reinterpret_cast<char*>(piece.checksums.data()),
                    std::span(piece.checksums).size_bytes());
  return piece;
}

std::vector<Piece> pieces_of(Query row) {
  std::vector<Piece> pieces;
  while (row.next_row()) pieces.push_back(piece_of(row));
  return pieces;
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
    database.run("INSERT INTO library VALUES (?, ?, ?, ?, ?, ?, 0, 0, ?)", settings.id,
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
  database.run("REPLACE INTO disks VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)", disk.membership.disk,
               disk.membership.path, disk.membership.role, disk.journal, disk.journal_bytes,
               disk.scrubbed_to, disk.journal_start, disk.known_change, disk.needs_scrub);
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

bool Catalog::needs_repair() {
  return single_number(database_, "SELECT needs_repair FROM library") != 0;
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

std::vector<ClipEntry> Catalog::list(std::string_view after, std::size_t maximum,
                                     std::string_view containing) {
  std::string pattern = "%";
  for (const char each : containing)
    pattern +=
        each == '%' || each == '_' || each == '!' ? std::string{'!', each} : std::string{each};
  pattern += '%';
  std::vector<ClipEntry> clips;
  Query row = database_.query(
      "SELECT name, details FROM clips WHERE name > ? AND name LIKE ? ESCAPE '!' ORDER BY name "
      "LIMIT ?",
      after, pattern, maximum);
  while (row.next_row()) clips.push_back({row.bytes(0), row.bytes(1)});
  return clips;
}

std::optional<ClipId> Catalog::find(std::string_view name) {
  Query row = database_.query("SELECT id FROM clips WHERE name = ?", name);
  return row.next_row() ? std::optional(row.number<ClipId>(0)) : std::nullopt;
}

std::optional<ClipId> Catalog::clip_after(ClipId clip) {
  Query row = database_.query(
      "SELECT id FROM clips WHERE id > ? AND +name IS NOT NULL ORDER BY id LIMIT 1", clip);
  return row.next_row() ? std::optional(row.number<ClipId>(0)) : std::nullopt;
}

std::optional<Manifest> Catalog::manifest(ClipId clip) {
  Query row = database_.query(
      "SELECT revision, name, details, pieces_needed, pieces FROM clips WHERE id = ?", clip);
  if (!row.next_row()) return std::nullopt;
  Manifest manifest{clip, row.number<std::uint32_t>(0), row.bytes(1), row.bytes(2),
                    Redundancy{row.number<std::uint32_t>(3), row.number<std::uint32_t>(4)}};
  Query blob = database_.query(
      "SELECT id, role, bytes, annotation FROM blobs WHERE clip = ? ORDER BY ordinal", clip);
  while (blob.next_row()) {
    manifest.blobs.push_back(
        {blob.number<BlobId>(0), blob.bytes(1), blob.number(2), blob.bytes(3)});
  }
  return manifest;
}

std::uint32_t Catalog::max_pieces() {
  return static_cast<std::uint32_t>(
      single_number(database_, "SELECT max(pieces) FROM clips WHERE name IS NOT NULL"));
}

std::vector<ClipId> Catalog::removed_clips() {
  return ids_of(database_.query("SELECT id FROM clips WHERE name IS NULL"));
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

std::vector<Piece> Catalog::pieces(BlobId blob, std::uint64_t block) {
  return pieces_of(
      database_.query("SELECT * FROM pieces WHERE blob = ? AND block = ?", blob, block));
}

std::vector<Piece> Catalog::pieces(BlobId blob) {
  return pieces_of(
      database_.query("SELECT * FROM pieces WHERE blob = ? ORDER BY block, number", blob));
}

std::vector<Piece> Catalog::pieces_within(DiskId disk, DiskRange slot) {
  std::vector<Piece> pieces = pieces_of(database_.query(
      "SELECT * FROM pieces WHERE disk = ?1 AND position < ?3 AND position >= ifnull("
      "(SELECT max(position) FROM pieces WHERE disk = ?1 AND position <= ?2), ?2)",
      disk, slot.position, slot.end()));
  std::erase_if(pieces, [slot](const Piece& piece) { return piece.slot().end() <= slot.position; });
  return pieces;
}

std::vector<ClipPiece> Catalog::pieces_on(DiskId disk, std::uint64_t from, std::size_t maximum) {
  std::vector<ClipPiece> pieces;
  Query row = database_.query(
      "SELECT pieces.*, clip FROM pieces CROSS JOIN blobs ON blobs.id = blob "
      "CROSS JOIN clips ON clips.id = clip WHERE disk = ? AND position >= ? AND name IS NOT NULL "
      "ORDER BY position LIMIT ?",
      disk, from, maximum);
  while (row.next_row()) pieces.push_back({row.number<ClipId>(7), piece_of(row)});
  return pieces;
}

}  // namespace stripecast::storage
