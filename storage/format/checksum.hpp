#pragma once

#include <bitset>
#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "storage/format/manifest.hpp"

namespace stripecast::storage {

// XXH3, 64 bits.
[[nodiscard]] std::uint64_t checksum(std::span<const std::byte> bytes);
[[nodiscard]] std::vector<std::uint64_t> chunk_checksums(std::span<const std::byte> piece);
// A bit for each chunk of a piece.
using ChunkSet = std::bitset<kMaxBlockSize / kChunkSize>;
// `bytes` start with the piece's chunk `first`, and `checksums` are those of the whole piece.
[[nodiscard]] ChunkSet find_bad_chunks(std::span<const std::byte> bytes, std::size_t first,
                                       std::span<const std::uint64_t> checksums);

}  // namespace stripecast::storage
