#pragma once

#include <bitset>
#include <cstddef>
#include <cstdint>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "storage/format/geometry.hpp"

namespace stripecast::storage {

// XXH3, 64 bits.
[[nodiscard]] std::uint64_t checksum(std::span<const std::byte> bytes);
[[nodiscard]] inline std::uint64_t checksum(std::string_view bytes) {
  return checksum(std::as_bytes(std::span(bytes)));
}

// One for each chunk of a piece, or of several pieces in turn. A long chunk's has only 32 bits.
struct Checksums {
  std::vector<std::uint64_t> sums;
  std::uint32_t chunk_size = kChunkSize;

  [[nodiscard]] bool has_long_chunks() const { return chunk_size == kLongChunkSize; }
  bool operator==(const Checksums&) const = default;
};

[[nodiscard]] Checksums chunk_checksums(std::span<const std::byte> piece, std::uint32_t chunk_size);
// As they are stored. Any that the bytes lack are zero, so that their chunks never verify.
[[nodiscard]] std::string encode_checksums(const Checksums& checksums);
[[nodiscard]] Checksums decode_checksums(std::string_view bytes, bool has_long_chunks,
                                         std::size_t count);

// A bit for each kChunkSize of a piece.
using ChunkSet = std::bitset<kMaxBlockSize / kChunkSize>;
// `bytes` are whole chunks from `offset` in the piece on, and `checksums` are those of all of it.
[[nodiscard]] ChunkSet find_bad_chunks(std::span<const std::byte> bytes, std::uint32_t offset,
                                       const Checksums& checksums);

}  // namespace stripecast::storage
