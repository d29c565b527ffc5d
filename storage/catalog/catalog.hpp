#pragma once

#include <filesystem>
#include <functional>
#include <map>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "storage/catalog/database.hpp"
#include "storage/format/file_names.hpp"
#include "storage/format/geometry.hpp"
#include "storage/format/journal.hpp"
#include "storage/format/library_settings.hpp"
#include "storage/format/origin_manifest.hpp"
#include "storage/io/ownership.hpp"

namespace stripecast::storage {

enum class JournalState : std::uint8_t {
  kCurrent,
  kStale,   // It has missed something, and is to be written anew.
  kUnread,  // The catalog was recovered without it, so it may know what the catalog does not.
};

struct DiskEntry {
  DiskMembership membership;
  JournalState journal = JournalState::kCurrent;
  std::uint64_t journal_bytes = 0;
  std::uint64_t scrubbed_to = 0;  // A position.
  ChangeNumber journal_start{};  // Of its first record. With the length, it identifies the journal.
  // The catalog has taken in, or called off, all of the journal's records up to this change.
  ChangeNumber known_change{};
  bool needs_scrub = false;  // The disk may lack pieces that the catalog has on it.

  bool operator==(const DiskEntry&) const = default;
};

struct ClipEntry {
  std::string name;
  std::string details;
  ClipId id{};
};

// A playlist is stored as a clip without blobs.
enum class ListOf : std::uint8_t { kAll, kVideos, kPlaylists };

// A page of a folder, or of a search.
struct FolderPage {
  std::vector<std::string> folders;  // Their whole names, without a slash at the end.
  std::vector<ClipEntry> clips;
  bool has_more = false;
};

struct ClipRun {
  ClipId clip{};
  PieceRun run;
};

// A piece, and whose it is.
struct ClipPiece {
  ClipId clip{};
  Piece piece;
};

// A connection to a library's catalog, for one thread at a time. Any number may read beside the
// owner of the library, who alone writes, with a CatalogEdit.
class Catalog {
 public:
  static constexpr std::string_view kFileName = kCatalogFileName;

  static void create(const std::filesystem::path& library, const LibrarySettings& settings,
                     std::span<const DiskEntry> disks, const Ownership& ownership);
  // Throws a sentence for the user if the folder holds no library.
  static void require(const std::filesystem::path& library);
  // By some process, so that even a user who may only read can open it too.
  [[nodiscard]] static bool is_open(const std::filesystem::path& library);
  // Opening for writing migrates an older format. A reader of one can ask only about clips.
  explicit Catalog(const std::filesystem::path& library,
                   Database::Access access = Database::Access::kRead);

  [[nodiscard]] std::uint32_t format() const { return format_; }
  void copy_to(const std::filesystem::path& folder);

  [[nodiscard]] LibrarySettings settings();
  [[nodiscard]] ChangeNumber last_change();
  // Their blocks may have more or fewer pieces than they should.
  [[nodiscard]] std::vector<ClipId> clips_to_check();
  [[nodiscard]] std::vector<DiskEntry> disks();  // In order of id.
  [[nodiscard]] std::vector<DiskRange> free_ranges(DiskId disk);
  // About how much of its journal tells of what has gone.
  [[nodiscard]] std::uint64_t journal_waste(DiskId disk);

  // In the order of their names' bytes, starting after the name given. With `words`, only those
  // that have them all in their name or title, whatever the case and the accents.
  [[nodiscard]] std::vector<ClipEntry> list(std::string_view after, std::size_t maximum,
                                            std::string_view words = {},
                                            ListOf kind = ListOf::kAll);
  // What is in a folder, in natural order; with `words`, the clips anywhere below it that have
  // them. `folder` is empty, or ends in a slash.
  [[nodiscard]] FolderPage browse(std::string_view folder, std::string_view words,
                                  std::size_t offset, std::size_t maximum);
  // In any Unicode normal form. An old library may have a clip for each, and then the very one.
  [[nodiscard]] std::optional<ClipId> find(std::string_view name);
  [[nodiscard]] std::optional<ClipId> find_exactly(std::string_view name);
  [[nodiscard]] std::optional<ClipId> find(LastingId id);
  [[nodiscard]] std::optional<ClipId> find_by_former_name(std::string_view name);
  // In order of id, passing over those that are removed.
  [[nodiscard]] std::optional<ClipId> clip_after(ClipId clip);
  // Empty if it is gone. One that is removed, but not yet purged, has no name.
  [[nodiscard]] std::optional<Manifest> manifest(ClipId clip) {
    return read_manifest(clip, INT64_MAX);
  }
  // The same without its long annotations, which is quicker.
  [[nodiscard]] std::optional<Manifest> bare_manifest(ClipId clip) {
    return read_manifest(clip, Annotation::kShortBytes);
  }
  // Those whose blobs have no bytes, and so no pieces.
  [[nodiscard]] std::vector<ClipId> empty_clips();
  // That any clip asks for.
  [[nodiscard]] std::uint32_t min_pieces();
  [[nodiscard]] std::uint32_t max_pieces();
  // Those that have a piece there.
  [[nodiscard]] std::vector<ClipId> clips_on(DiskId disk);
  // Those not yet purged.
  [[nodiscard]] std::vector<ClipId> removed_clips();
  // Those that a revision has left out, and that are not yet purged.
  [[nodiscard]] std::vector<std::pair<ClipId, BlobId>> dropped_blobs();
  // Every clip that was ever removed.
  [[nodiscard]] std::vector<ClipId> tombstones();

  // Empty unless the library has an origin.
  [[nodiscard]] std::optional<NodeSettings> node();
  [[nodiscard]] bool has_synced();
  // The tags of the origin's manifests, by key.
  [[nodiscard]] std::map<std::string, std::string> synced();
  [[nodiscard]] std::optional<ClipId> clip_at_key(std::string_view key);
  // Of the clips that a node has pieces of.
  [[nodiscard]] std::optional<ClipId> least_recently_watched(
      const std::function<bool(ClipId)>& will_do);

  // Of a clip that is not removed.
  [[nodiscard]] bool has_blob(BlobId blob);
  [[nodiscard]] std::optional<ClipId> clip_of(BlobId blob);
  // Those that have any of the blocks from `first` until `end`, in order of their first block.
  [[nodiscard]] std::vector<PieceRun> runs(BlobId blob, std::uint64_t first = 0,
                                           std::uint64_t end = INT64_MAX);
  // Of those blocks, in their order.
  [[nodiscard]] std::vector<Piece> pieces(BlobId blob, std::uint64_t first, std::uint64_t end);
  [[nodiscard]] std::vector<Piece> pieces(BlobId blob, std::uint64_t block) {
    return pieces(blob, block, block + 1);
  }
  [[nodiscard]] std::vector<Piece> pieces(BlobId blob) { return pieces(blob, 0, INT64_MAX); }
  // Those that overlap the range.
  [[nodiscard]] std::vector<PieceRun> runs_within(DiskId disk, DiskRange range);
  // These two give those of clips that are not removed, in order of position.
  [[nodiscard]] std::vector<ClipRun> runs_on(DiskId disk, std::uint64_t from, std::size_t maximum);
  [[nodiscard]] std::vector<ClipPiece> pieces_on(DiskId disk, std::uint64_t from,
                                                 std::size_t maximum);

  // While the result lasts, no query sees a change that comes after the first of them.
  [[nodiscard]] Transaction freeze() { return Transaction(database_); }

 private:
  friend class CatalogEdit;

  static constexpr std::uint32_t kFirstWithKeys = 3;

  [[nodiscard]] std::optional<Manifest> read_manifest(ClipId clip,
                                                      std::uint64_t max_annotation_bytes);

  static void write_disk(Database& database, const DiskEntry& disk);

  Database database_;
  std::uint32_t format_ = 0;
};

}  // namespace stripecast::storage
