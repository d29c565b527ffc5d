#include "storage/catalog/catalog.hpp"

#include <fmt/format.h>

#include <cstring>
#include <stdexcept>

#include "storage/file.hpp"
#include "storage/format/label.hpp"

namespace stripecast::storage {
namespace {

namespace fs = std::filesystem;

constexpr std::uint64_t kApplicationId = 0x53747243;  // "StrC"

constexpr const char* kSchema = R"(
  CREATE TABLE library (
    id INTEGER NOT NULL, pieces_needed INTEGER NOT NULL, pieces INTEGER NOT NULL,
    block_size INTEGER NOT NULL, layout TEXT NOT NULL, seed INTEGER NOT NULL,
    last_change INTEGER NOT NULL);
  CREATE TABLE disks (id INTEGER PRIMARY KEY, path TEXT NOT NULL, journal_bytes INTEGER NOT NULL);
  CREATE TABLE clips (
    id INTEGER PRIMARY KEY, name TEXT UNIQUE, revision INTEGER NOT NULL, details TEXT NOT NULL,
    pieces_needed INTEGER NOT NULL, pieces INTEGER NOT NULL);
  CREATE TABLE blobs (
    id INTEGER PRIMARY KEY, clip INTEGER NOT NULL, ordinal INTEGER NOT NULL, role TEXT NOT NULL,
    bytes INTEGER NOT NULL, annotation BLOB NOT NULL, UNIQUE (clip, ordinal));
  CREATE TABLE pieces (
    blob INTEGER, block INTEGER, number INTEGER, disk INTEGER NOT NULL, position INTEGER NOT NULL,
    bytes INTEGER NOT NULL, checksums BLOB NOT NULL, PRIMARY KEY (blob, block, number))
    WITHOUT ROWID;
  CREATE TABLE free_extents (
    disk INTEGER, position INTEGER, bytes INTEGER NOT NULL, PRIMARY KEY (disk, position))
    WITHOUT ROWID;
)";

fs::path existing_catalog(const fs::path& library) {
  Catalog::require(library);
  return library / Catalog::kFileName;
}

std::uint64_t single_number(Database& database, const char* sql) {
  Query row = database.query(sql);
  return row.next_row() ? row.number(0) : 0;
}

}  // namespace

void Catalog::create(const fs::path& library, const LibrarySettings& settings,
                     std::span<const fs::path> disks) {
  // Made under another name, so that a library is whole or absent.
  const fs::path draft = library / fmt::format("{}.new", kFileName);
  fs::remove(draft);
  {
    Database database(draft, Database::Access::kCreate);
    Transaction transaction(database);
    database.run_script(fmt::format("PRAGMA application_id = {}; PRAGMA user_version = {}; {}",
                                    kApplicationId, kFormatVersion, kSchema));
    database.run("INSERT INTO library VALUES (?, ?, ?, ?, ?, ?, 0)", settings.id,
                 settings.redundancy.needed, settings.redundancy.pieces, settings.block_size,
                 name_of(settings.layout), settings.seed);
    for (std::size_t disk = 0; disk < disks.size(); ++disk) {
      database.run("INSERT INTO disks VALUES (?, ?, 0)", disk, disks[disk].native());
      database.run("INSERT INTO free_extents VALUES (?, 0, ?)", disk, kWholeDisk.bytes);
    }
    transaction.commit();
    database.run("PRAGMA journal_mode = WAL");
  }
  fs::rename(draft, library / kFileName);
  sync_folder(library);
}

void Catalog::require(const fs::path& library) {
  std::error_code error;
  if (fs::exists(library / kFileName, error)) return;
  if (error) throw_system_error("cannot open the library " + library.string(), error.value());
  throw std::runtime_error(
      fmt::format("there is no library at {}; make one with `stripecast init`", library.string()));
}

Catalog::Catalog(const fs::path& library, Database::Access access)
    : database_(existing_catalog(library), access) {
  if (single_number(database_, "PRAGMA application_id") != kApplicationId) {
    throw std::runtime_error(
        fmt::format("{} is not a stripecast catalog", (library / kFileName).string()));
  }
  const std::uint64_t version = single_number(database_, "PRAGMA user_version");
  if (version > kFormatVersion) throw NewerFormat("the library " + library.string(), version);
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
  return settings;
}

ChangeNumber Catalog::last_change() {
  return ChangeNumber{single_number(database_, "SELECT last_change FROM library")};
}

std::vector<DiskEntry> Catalog::disks() {
  std::vector<DiskEntry> disks;
  Query row = database_.query("SELECT path, journal_bytes FROM disks ORDER BY id");
  while (row.next_row()) disks.push_back({row.bytes(0), row.number(1)});
  return disks;
}

std::vector<Extent> Catalog::free_extents(DiskId disk) {
  std::vector<Extent> extents;
  Query row = database_.query("SELECT position, bytes FROM free_extents WHERE disk = ?", disk);
  while (row.next_row()) extents.push_back({row.number(0), row.number(1)});
  return extents;
}

std::vector<ClipEntry> Catalog::list(std::string_view after, std::size_t most) {
  std::vector<ClipEntry> clips;
  Query row = database_.query(
      "SELECT name, details FROM clips WHERE name > ? ORDER BY name LIMIT ?", after, most);
  while (row.next_row()) clips.push_back({row.bytes(0), row.bytes(1)});
  return clips;
}

std::optional<ClipId> Catalog::find(std::string_view name) {
  Query row = database_.query("SELECT id FROM clips WHERE name = ?", name);
  return row.next_row() ? std::optional(row.number<ClipId>(0)) : std::nullopt;
}

Manifest Catalog::manifest(ClipId clip) {
  Query row = database_.query(
      "SELECT revision, name, details, pieces_needed, pieces FROM clips WHERE id = ?", clip);
  if (!row.next_row()) throw std::runtime_error("the clip is no longer in the catalog");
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

std::vector<Piece> Catalog::pieces(BlobId blob, std::uint64_t block) {
  std::vector<Piece> pieces;
  Query row = database_.query(
      "SELECT number, disk, position, bytes, checksums FROM pieces WHERE blob = ? AND block = ?",
      blob, block);
  while (row.next_row()) {
    Piece piece{blob,
                block,
                row.number<std::uint32_t>(0),
                row.number<DiskId>(1),
                row.number(2),
                row.number<std::uint32_t>(3)};
    const std::string packed = row.bytes(4);
    piece.checksums.resize(count_of(kChunkSize, piece.bytes));
    if (packed.size() != std::span(piece.checksums).size_bytes()) continue;  // Unverifiable.
    std::memcpy(piece.checksums.data(), packed.data(), packed.size());
    pieces.push_back(std::move(piece));
  }
  return pieces;
}

void Catalog::commit(const JournalRecord& change,
                     const std::map<DiskId, std::uint64_t>& journal_bytes) {
  Transaction transaction(database_);
  for (const ClipId clip : change.removed) {
    database_.run("UPDATE clips SET name = NULL WHERE id = ?", clip);
  }
  if (change.added) insert(*change.added, change.pieces);
  for (const auto& [disk, bytes] : journal_bytes) {
    database_.run("UPDATE disks SET journal_bytes = ? WHERE id = ?", bytes, disk);
  }
  database_.run("UPDATE library SET last_change = ?", change.change);
  transaction.commit();
}

void Catalog::insert(const Manifest& manifest, std::span<const Piece> pieces) {
  database_.run("INSERT INTO clips VALUES (?, ?, ?, ?, ?, ?)", manifest.id, manifest.name,
                manifest.revision, manifest.details, manifest.redundancy.needed,
                manifest.redundancy.pieces);
  for (std::size_t ordinal = 0; const Blob& blob : manifest.blobs) {
    database_.run("INSERT INTO blobs VALUES (?, ?, ?, ?, ?, ?)", blob.id, manifest.id, ordinal++,
                  blob.role, blob.bytes, Binary{blob.annotation});
  }
  for (const Piece& piece : pieces) {
    const Binary checksums{{reinterpret_cast<const char*>(piece.checksums.data()),
                            std::span(piece.checksums).size_bytes()}};
    database_.run("INSERT INTO pieces VALUES (?, ?, ?, ?, ?, ?, ?)", piece.blob, piece.block,
                  piece.number, piece.disk, piece.position, piece.bytes, checksums);
    mark_used(piece.disk, {piece.position, whole_pages(piece.bytes)});
  }
}

std::vector<ClipId> Catalog::removed_clips() {
  std::vector<ClipId> clips;
  Query row = database_.query("SELECT id FROM clips WHERE name IS NULL");
  while (row.next_row()) clips.push_back(row.number<ClipId>(0));
  return clips;
}

std::multimap<DiskId, Extent> Catalog::purge(std::span<const ClipId> clips) {
  std::multimap<DiskId, Extent> freed;
  Transaction transaction(database_);
  for (const ClipId clip : clips) {
    Query row = database_.query(
        "DELETE FROM pieces WHERE blob IN (SELECT id FROM blobs WHERE clip = ?) "
        "RETURNING disk, position, bytes",
        clip);
    while (row.next_row()) {
      freed.emplace(row.number<DiskId>(0),
                    Extent{row.number(1), whole_pages(row.number<std::uint32_t>(2))});
    }
    database_.run("DELETE FROM blobs WHERE clip = ?", clip);
    database_.run("DELETE FROM clips WHERE id = ?", clip);
  }
  for (const auto& [disk, slot] : freed) mark_free(disk, slot);
  transaction.commit();
  return freed;
}

void Catalog::mark_used(DiskId disk, Extent slot) {
  const auto around = free_extent_from(disk, slot.position);
  if (!around || around->end() < slot.end()) {
    throw std::logic_error("a block was written to a slot that the catalog has in use");
  }
  set_free_extent(disk, {around->position, slot.position - around->position});
  set_free_extent(disk, {slot.end(), around->end() - slot.end()});
}

void Catalog::mark_free(DiskId disk, Extent slot) {
  if (const auto after = free_extent_from(disk, slot.end());
      after && after->position == slot.end()) {
    set_free_extent(disk, {after->position, 0});
    slot.bytes += after->bytes;
  }
  if (const auto before = free_extent_from(disk, slot.position);
      before && before->end() == slot.position) {
    slot = {before->position, before->bytes + slot.bytes};
  }
  set_free_extent(disk, slot);
}

// The last free extent that starts at or before the position.
std::optional<Extent> Catalog::free_extent_from(DiskId disk, std::uint64_t position) {
  Query row = database_.query(
      "SELECT position, bytes FROM free_extents WHERE disk = ? AND position <= ? "
      "ORDER BY position DESC LIMIT 1",
      disk, position);
  return row.next_row() ? std::optional(Extent{row.number(0), row.number(1)}) : std::nullopt;
}

void Catalog::set_free_extent(DiskId disk, Extent extent) {
  if (extent.bytes == 0) {
    database_.run("DELETE FROM free_extents WHERE disk = ? AND position = ?", disk,
                  extent.position);
  } else {
    database_.run("REPLACE INTO free_extents VALUES (?, ?, ?)", disk, extent.position,
                  extent.bytes);
  }
}

}  // namespace stripecast::storage
