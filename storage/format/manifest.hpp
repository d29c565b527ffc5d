// What storage knows of a clip: a name, and blobs of bytes whose meaning is the caller's.
#pragma once

#include <algorithm>
#include <cstdint>
#include <functional>
#include <memory>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "scheduler/job.hpp"
#include "storage/format/annotation.hpp"
#include "storage/format/checksum.hpp"

namespace stripecast::storage {

using scheduler::DiskId;

// Both are random, so they stay unique across libraries and are never used twice.
enum class ClipId : std::int64_t {};
enum class BlobId : std::int64_t {};
// What links and playlists know a clip by. It is the clip's own id, unless its details give that of
// one which it has replaced or was restored from.
enum class LastingId : std::uint64_t {};

// A block can be rebuilt from any `needed` of its `pieces`. Plain copies have needed = 1.
struct Redundancy {
  std::uint32_t needed = 1;
  std::uint32_t pieces = 2;

  [[nodiscard]] constexpr bool has_parity() const { return needed > 1; }
  bool operator==(const Redundancy&) const = default;
};

struct Blob {
  BlobId id{};
  std::string role;  // Unique within the clip.
  std::uint64_t bytes = 0;
  Annotation annotation;  // Kept in the catalog, so it is at hand without a disk read.

  [[nodiscard]] std::uint32_t bytes_of_block(std::uint64_t block, std::uint32_t block_size) const {
    return static_cast<std::uint32_t>(
        std::min<std::uint64_t>(block_size, bytes - block * block_size));
  }
  bool operator==(const Blob&) const = default;
};

struct Manifest {
  ClipId id{};
  std::uint32_t revision = 1;
  std::string name;
  std::string details;  // Small; returned with every listing.
  Redundancy redundancy;
  std::vector<Blob> blobs;

  bool operator==(const Manifest&) const = default;

  [[nodiscard]] const Blob* find_blob(std::string_view role) const {
    for (const Blob& blob : blobs) {
      if (blob.role == role) return &blob;
    }
    return nullptr;
  }

  [[nodiscard]] const Blob* find_blob(BlobId wanted) const {
    const auto found = std::ranges::find(blobs, wanted, &Blob::id);
    return found == blobs.end() ? nullptr : &*found;
  }
};

// Makes a manifest into its next revision, or throws to call that off.
using ManifestChange = std::function<void(Manifest&)>;

// While a handle lives, the clip's slots are not reused, even if the clip is removed or edited.
using ClipHandle = std::shared_ptr<const Manifest>;

// One piece of one block, in a slot of a disk.
struct Piece {
  BlobId blob{};
  std::uint64_t block = 0;
  std::uint32_t number = 0;  // With parity, its place in the stripe. Of copies, any that differ.
  DiskId disk{};
  std::uint64_t position = 0;
  std::uint32_t bytes = 0;
  Checksums checksums;

  [[nodiscard]] DiskRange slot() const { return {position, whole_pages(bytes)}; }
  bool operator==(const Piece&) const = default;
};

// One read can give both blocks, from whichever disks it is made.
[[nodiscard]] inline bool lie_side_by_side(std::span<const Piece> before,
                                           std::span<const Piece> behind) {
  return before.size() == behind.size() &&
         std::ranges::all_of(before, [behind](const Piece& piece) {
           const auto next = std::ranges::find(behind, piece.disk, &Piece::disk);
           return next != behind.end() && next->position == piece.slot().end();
         });
}

struct BlockAddress {
  ClipId clip{};
  BlobId blob{};
  std::uint64_t block = 0;

  auto operator<=>(const BlockAddress&) const = default;
};

}  // namespace stripecast::storage
