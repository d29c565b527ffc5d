#include "storage/format/checksum.hpp"

#include <xxhash.h>
// The same sums, by the widest instructions that the processor has.
#if defined(__x86_64__) && __has_include(<xxh_x86dispatch.h>)
#include <xxh_x86dispatch.h>
#endif

#include <algorithm>

#include "storage/format/geometry.hpp"

namespace stripecast::storage {

std::uint64_t checksum(std::span<const std::byte> bytes) {
  return XXH3_64bits(bytes.data(), bytes.size());
}

std::vector<std::uint64_t> chunk_checksums(std::span<const std::byte> piece) {
  std::vector<std::uint64_t> checksums;
  while (!piece.empty()) {
    const auto chunk = piece.first(std::min<std::size_t>(kChunkSize, piece.size()));
    checksums.push_back(checksum(chunk));
    piece = piece.subspan(chunk.size());
  }
  return checksums;
}

bool is_chunk_sound(const Piece& piece, std::size_t chunk, std::span<const std::byte> bytes) {
  const std::size_t begin = chunk * kChunkSize;
  return checksum(bytes.subspan(begin, std::min<std::size_t>(kChunkSize, piece.bytes - begin))) ==
         piece.checksums[chunk];
}

}  // namespace stripecast::storage
