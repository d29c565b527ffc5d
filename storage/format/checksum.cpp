#include "storage/format/checksum.hpp"

#include <xxhash.h>
// The same sums, by the widest instructions that the processor has.
#if defined(__x86_64__) && __has_include(<xxh_x86dispatch.h>)
#include <xxh_x86dispatch.h>
#endif

#include <algorithm>
#include <cstring>

namespace stripecast::storage {
namespace {

std::size_t bytes_per_sum(const Checksums& checksums) {
  return checksums.has_long_chunks() ? sizeof(std::uint32_t) : sizeof(std::uint64_t);
}

}  // namespace

std::uint64_t checksum(std::span<const std::byte> bytes) {
  return XXH3_64bits(bytes.data(), bytes.size());
}

Checksums chunk_checksums(std::span<const std::byte> piece, std::uint32_t chunk_size) {
  Checksums checksums{.chunk_size = chunk_size};
  while (!piece.empty()) {
    const auto chunk = piece.first(std::min<std::size_t>(chunk_size, piece.size()));
    const std::uint64_t sum = checksum(chunk);
    checksums.sums.push_back(checksums.has_long_chunks() ? static_cast<std::uint32_t>(sum) : sum);
    piece = piece.subspan(chunk.size());
  }
  return checksums;
}

std::string encode_checksums(const Checksums& checksums) {
  std::string bytes;
  for (const std::uint64_t sum : checksums.sums)
    bytes.append(reinterpret_cast<const char*>(&sum), bytes_per_sum(checksums));
  return bytes;
}

Checksums decode_checksums(std::string_view bytes, bool has_long_chunks, std::size_t count) {
  Checksums checksums{std::vector<std::uint64_t>(count),
                      has_long_chunks ? kLongChunkSize : kChunkSize};
  const std::size_t width = bytes_per_sum(checksums);
  for (std::size_t chunk = 0; chunk < std::min(count, bytes.size() / width); ++chunk)
    std::memcpy(&checksums.sums[chunk], &bytes[chunk * width], width);
  return checksums;
}

ChunkSet find_bad_chunks(std::span<const std::byte> bytes, std::uint32_t offset,
                         const Checksums& checksums) {
  ChunkSet bad;
  const std::vector<std::uint64_t> found = chunk_checksums(bytes, checksums.chunk_size).sums;
  for (std::size_t at = 0; at < bytes.size(); at += kChunkSize) {
    bad[(offset + at) / kChunkSize] =
        found[at / checksums.chunk_size] != checksums.sums[(offset + at) / checksums.chunk_size];
  }
  return bad;
}

}  // namespace stripecast::storage
