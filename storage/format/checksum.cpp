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

ChunkSet find_bad_chunks(std::span<const std::byte> bytes, std::size_t first,
                         std::span<const std::uint64_t> checksums) {
  ChunkSet bad;
  for (std::size_t chunk = first; const std::uint64_t found : chunk_checksums(bytes)) {
    bad[chunk] = found != checksums[chunk];
    ++chunk;
  }
  return bad;
}

}  // namespace stripecast::storage
