#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "storage/manifest.hpp"

namespace stripecast::storage {

// XXH3, 64 bits.
[[nodiscard]] std::uint64_t checksum(std::span<const std::byte> bytes);
[[nodiscard]] std::vector<std::uint64_t> chunk_checksums(std::span<const std::byte> piece);
// `bytes` start with the piece.
[[nodiscard]] bool is_chunk_sound(const Piece& piece, std::size_t chunk,
                                  std::span<const std::byte> bytes);

}  // namespace stripecast::storage
