#include "storage/catalog/schema.hpp"

#include <fmt/ranges.h>

#include <array>

#include "storage/catalog/name_key.hpp"
#include "storage/format/file_names.hpp"
#include "storage/format/versions.hpp"
#include "support/unicode.hpp"

namespace stripecast::storage {
namespace {

constexpr std::uint64_t kApplicationId = 0x53747243;  // "StrC"

// A new catalog starts from this too, so that it cannot differ from one that was migrated.
constexpr const char* kSchemaOfFormat1 = R"(
  CREATE TABLE library (
    id INTEGER NOT NULL, pieces_needed INTEGER NOT NULL, pieces INTEGER NOT NULL,
    block_size INTEGER NOT NULL, layout TEXT NOT NULL, seed INTEGER NOT NULL,
    last_change INTEGER NOT NULL, needs_repair INTEGER NOT NULL);
  CREATE TABLE disks (
    id INTEGER PRIMARY KEY, path TEXT NOT NULL, role INTEGER NOT NULL, journal INTEGER NOT NULL,
    journal_bytes INTEGER NOT NULL, scrubbed_to INTEGER NOT NULL);
  CREATE TABLE origin (url TEXT NOT NULL, capacity INTEGER NOT NULL, is_filled INTEGER NOT NULL);
  CREATE TABLE mirrored (key TEXT PRIMARY KEY, etag TEXT NOT NULL, clip INTEGER NOT NULL UNIQUE);
  CREATE TABLE held (clip INTEGER PRIMARY KEY, watched INTEGER NOT NULL);
  CREATE INDEX held_by_time ON held (watched);
  CREATE TABLE tombstones (clip INTEGER PRIMARY KEY);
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
  CREATE INDEX pieces_by_place ON pieces (disk, position);
  CREATE TABLE free_extents (
    disk INTEGER, position INTEGER, bytes INTEGER NOT NULL, PRIMARY KEY (disk, position))
    WITHOUT ROWID;
)";

// The first leads from format 1 to format 2.
constexpr std::array<const char*, kCatalogFormat - 1> kMigrations{R"(
  ALTER TABLE disks ADD COLUMN journal_start INTEGER NOT NULL DEFAULT 0;
  ALTER TABLE disks ADD COLUMN known_change INTEGER NOT NULL DEFAULT 0;
  ALTER TABLE disks ADD COLUMN needs_scrub INTEGER NOT NULL DEFAULT 0;
  UPDATE disks SET known_change = (SELECT last_change FROM library) WHERE journal != 2;
  ALTER TABLE library ADD COLUMN extent_blocks INTEGER NOT NULL DEFAULT 0;
  ALTER TABLE free_extents RENAME TO free_ranges;
  ALTER TABLE disks ADD COLUMN journal_waste INTEGER NOT NULL DEFAULT 0;
  ALTER TABLE pieces RENAME TO runs;
  ALTER TABLE runs ADD COLUMN count INTEGER NOT NULL DEFAULT 1;
  ALTER TABLE runs ADD COLUMN stride INTEGER NOT NULL DEFAULT 0;
  ALTER TABLE runs ADD COLUMN has_long_chunks INTEGER NOT NULL DEFAULT 0;
  CREATE INDEX clips_by_pieces ON clips (pieces) WHERE name IS NOT NULL;
  CREATE TABLE clips_to_check (clip INTEGER PRIMARY KEY);
  INSERT INTO clips_to_check SELECT id FROM clips WHERE (SELECT needs_repair FROM library);
  ALTER TABLE library DROP COLUMN needs_repair;
)",
                                                                  R"(
  ALTER TABLE clips ADD COLUMN sort_key BLOB;
  ALTER TABLE clips ADD COLUMN search_text BLOB;
  UPDATE clips SET sort_key = name_key(name), search_text = fold(name) WHERE name IS NOT NULL;
  CREATE INDEX clips_by_key ON clips (sort_key, search_text) WHERE sort_key IS NOT NULL;
  ALTER TABLE clips ADD COLUMN facts TEXT AS (iif(json_valid(details), details, '{}'));
  ALTER TABLE clips ADD COLUMN lasting_id TEXT AS (
    ifnull(json_extract(facts, '$.id'), printf('%016x', id)));
  ALTER TABLE clips ADD COLUMN is_playlist INTEGER AS (json_type(facts, '$.members') IS NOT NULL);
  CREATE INDEX clips_by_lasting_id ON clips (lasting_id) WHERE name IS NOT NULL;
  CREATE INDEX playlists ON clips (name) WHERE is_playlist;
  CREATE TABLE former_names (sort_key BLOB, clip INTEGER, PRIMARY KEY (sort_key, clip));
  CREATE INDEX former_names_by_clip ON former_names (clip);
  CREATE TABLE dropped_blobs (id INTEGER PRIMARY KEY, clip INTEGER NOT NULL);
)"};

std::uint64_t read_pragma(Database& database, const char* sql) {
  Query row = database.query(sql);
  return row.next_row() ? row.number(0) : 0;
}

// For the migrations, and for CatalogEdit.
void define_functions(Database& database) {
  database.define("name_key", name_key);
  database.define("fold", fold);
}

void run_step(Database& database, const std::string& script, std::uint32_t format) {
  Transaction transaction(database);
  database.run_script(fmt::format("{} PRAGMA user_version = {};", script, format));
  transaction.commit();
}

}  // namespace

void create_schema(Database& database) {
  define_functions(database);
  run_step(database,
           fmt::format("PRAGMA application_id = {}; {} {}", kApplicationId, kSchemaOfFormat1,
                       fmt::join(kMigrations, "")),
           kCatalogFormat);
}

std::uint32_t read_format(Database& database, const std::filesystem::path& library) {
  const std::uint64_t format = read_pragma(database, "PRAGMA user_version");
  if (read_pragma(database, "PRAGMA application_id") != kApplicationId || format == 0) {
    throw std::runtime_error(
        fmt::format("{} is not a stripecast catalog; `stripecast recover` rebuilds one",
                    (library / kCatalogFileName).string()));
  }
  if (format > kCatalogFormat)
    throw NewerFormat("the library " + library.string(), format, kCatalogFormat);
  return static_cast<std::uint32_t>(format);
}

void migrate_schema(Database& database, const std::filesystem::path& library) {
  define_functions(database);
  for (std::uint32_t format = read_format(database, library); format < kCatalogFormat; ++format)
    run_step(database, kMigrations.at(format - 1), format + 1);
}

}  // namespace stripecast::storage
