#pragma once

#include <span>
#include <vector>

#include "storage/format/manifest.hpp"

namespace stripecast::storage {

// Pieces of consecutive blocks that lie side by side on one disk: as a rule, a disk's part of an
// extent. The catalog and the journals keep these, since single pieces would be too many.
struct PieceRun {
  // So the run that has a block is found among a few.
  static constexpr std::uint32_t kMaxPieces = 64;

  BlobId blob{};
  std::uint64_t block = 0;  // The first.
  std::uint32_t number = 0;
  DiskId disk{};
  std::uint64_t position = 0;
  std::uint32_t last_bytes = 0;  // Of its last piece.
  Checksums checksums;
  std::uint32_t count = 1;
  std::uint32_t stride = 0;  // The size of each other piece, if it has any.

  [[nodiscard]] static PieceRun of(const Piece& piece);

  [[nodiscard]] std::uint64_t end_block() const { return block + count; }
  [[nodiscard]] DiskRange slots() const {
    return {position, std::uint64_t{count - 1} * stride + whole_pages(last_bytes)};
  }
  // Its figures could be those of real pieces. The calls below depend on that.
  [[nodiscard]] bool is_plausible() const;
  [[nodiscard]] std::size_t chunk_count(std::uint32_t chunk_size) const {
    return (count - 1) * count_of(chunk_size, stride) + count_of(chunk_size, last_bytes);
  }
  [[nodiscard]] Piece piece(std::uint64_t of_block) const;
  // Its pieces of the blocks from `first` until `end`, of which there must be some.
  [[nodiscard]] PieceRun part(std::uint64_t first, std::uint64_t end) const;
  // Likewise, those whose slots overlap the range.
  [[nodiscard]] PieceRun part_within(DiskRange range) const;

  bool operator==(const PieceRun&) const = default;
};

// As few as can be, in order of blob and block.
[[nodiscard]] std::vector<PieceRun> join_pieces(std::span<const Piece> pieces);

}  // namespace stripecast::storage
