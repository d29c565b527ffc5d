#pragma once

#include <filesystem>
#include <map>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "storage/catalog/database.hpp"
#include "storage/format/geometry.hpp"
#include "storage/format/journal.hpp"
#include "storage/settings.hpp"

namespace stripecast::storage {

struct DiskEntry {
  std::filesystem::path path;  // Where it was last seen; relative if in the library folder.
  std::uint64_t journal_bytes = 0;
};

struct ClipEntry {
  std::string name;
  std::string details;
};

// A connection to a library's catalog, for one thread at a time. Any number may read beside the
// owner of the library, who alone writes.
class Catalog {
 public:
  static constexpr std::string_view kFileName = "catalog.sqlite";

  static void create(const std::filesystem::path& library, const LibrarySettings& settings,
                     std::span<const std::filesystem::path> disks);
  // Throws a sentence for the user if the folder holds no library.
  static void require(const std::filesystem::path& library);
  explicit Catalog(const std::filesystem::path& library,
                   Database::Access access = Database::Access::kRead);

  [[nodiscard]] LibrarySettings settings();
  [[nodiscard]] ChangeNumber last_change();
  [[nodiscard]] std::vector<DiskEntry> disks();  // In order of id.
  [[nodiscard]] std::vector<Extent> free_extents(DiskId disk);

  // In order of name, starting after the name given.
  [[nodiscard]] std::vector<ClipEntry> list(std::string_view after, std::size_t most);
  [[nodiscard]] std::optional<ClipId> find(std::string_view name);
  [[nodiscard]] Manifest manifest(ClipId clip);
  [[nodiscard]] std::vector<Piece> pieces(BlobId blob, std::uint64_t block);

  // Applies a change in one step. A removed clip only loses its name: see purge().
  void commit(const JournalRecord& change, const std::map<DiskId, std::uint64_t>& journal_bytes);
  [[nodiscard]] std::vector<ClipId> removed_clips();
  // Forgets removed clips and returns the slots that this frees.
  [[nodiscard]] std::multimap<DiskId, Extent> purge(std::span<const ClipId> clips);

 private:
  void insert(const Manifest& manifest, std::span<const Piece> pieces);
  void mark_used(DiskId disk, Extent slot);
  void mark_free(DiskId disk, Extent slot);
  [[nodiscard]] std::optional<Extent> free_extent_from(DiskId disk, std::uint64_t position);
  void set_free_extent(DiskId disk, Extent extent);

  Database database_;
};

}  // namespace stripecast::storage
