// How a block becomes its pieces, and comes back from any `needed` of them. See docs/format.md.
#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <span>

#include "storage/format/geometry.hpp"
#include "storage/format/manifest.hpp"

namespace stripecast::storage {

// The code works on bytes, which can tell this many pieces apart.
inline constexpr std::uint32_t kMaxPieces = 255;

// A copy is as long as its block. With parity, the pieces are equal and padded with zeros.
constexpr std::uint32_t piece_size(std::uint32_t block_bytes, Redundancy redundancy) {
  if (!redundancy.has_parity()) return block_bytes;
  return whole_pages(static_cast<std::uint32_t>(count_of(redundancy.needed, block_bytes)));
}

// Of memory that holds the block, and after it any pieces of parity.
constexpr std::uint32_t stripe_size(std::uint32_t block_bytes, Redundancy redundancy) {
  return whole_pages(piece_size(block_bytes, redundancy)) *
         (redundancy.has_parity() ? redundancy.pieces : 1);
}

// What the blocks from `first` until `end` take on each of their disks.
[[nodiscard]] std::uint64_t slot_bytes(const Blob& blob, std::uint64_t first, std::uint64_t end,
                                       std::uint32_t block_size, Redundancy redundancy);

// Works out the `wanted` pieces from the `known` ones, of which there must be `needed`. Only the
// bytes in `range` of each piece are touched.
void derive_pieces(std::span<std::byte> stripe, Redundancy redundancy,
                   std::span<const std::uint32_t> known, std::span<const std::uint32_t> wanted,
                   scheduler::ByteRange range);

// Zeroed memory that direct I/O accepts, which several owners may hold parts of.
struct AlignedMemory {
  [[nodiscard]] static AlignedMemory allocate(std::uint32_t bytes);
  // In whole pages. A simulation's memory is empty, and so are its parts.
  [[nodiscard]] AlignedMemory part(std::size_t offset, std::uint32_t bytes) const {
    return {owner, memory.empty() ? memory : memory.subspan(offset, whole_pages(bytes))};
  }

  std::shared_ptr<const void> owner;
  std::span<std::byte> memory;
};

// A block on its way to the disks.
class Stripe {
 public:
  Stripe(std::uint32_t block_bytes, Redundancy redundancy);

  // To be filled before encode().
  [[nodiscard]] std::span<std::byte> content() const { return pages_.memory.first(block_bytes_); }
  void encode() const;

  [[nodiscard]] std::uint32_t piece_bytes() const { return piece_size(block_bytes_, redundancy_); }
  [[nodiscard]] AlignedMemory piece(std::uint32_t number) const;

 private:
  std::uint32_t block_bytes_;
  Redundancy redundancy_;
  AlignedMemory pages_;
};

}  // namespace stripecast::storage
