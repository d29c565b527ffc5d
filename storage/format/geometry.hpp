// The sizes that the on-disk format fixes. See docs/format.md.
#pragma once

#include <cstdint>

namespace stripecast::storage {

// Slots start and end on pages, as direct I/O requires.
inline constexpr std::uint32_t kPageSize = 4 << 10;
// The unit of checksums, and so the least that is ever read.
inline constexpr std::uint32_t kChunkSize = 64 << 10;
// The same for pieces in long extents. Their disks read this much in less time than a seek takes,
// and the catalog of a full array could not hold a checksum for each 64 KiB.
inline constexpr std::uint32_t kLongChunkSize = 1 << 20;
inline constexpr std::uint32_t kMaxBlockSize = 16 << 20;
inline constexpr std::uint32_t kMaxExtentSize = 64 << 20;
// A disk's positions run on through its slot files, this many bytes in each.
inline constexpr std::uint64_t kSlotFileSpan = std::uint64_t{256} << 30;

static_assert(kChunkSize % kPageSize == 0 && kMaxBlockSize % kChunkSize == 0);

constexpr std::uint64_t count_of(std::uint64_t unit, std::uint64_t bytes) {
  return (bytes + unit - 1) / unit;
}

constexpr std::uint32_t whole_pages(std::uint32_t bytes) {
  return static_cast<std::uint32_t>(count_of(kPageSize, bytes) * kPageSize);
}

// A run of bytes on one disk.
struct DiskRange {
  std::uint64_t position = 0;
  std::uint64_t bytes = 0;

  [[nodiscard]] constexpr std::uint64_t end() const { return position + bytes; }
  bool operator==(const DiskRange&) const = default;
};

// All of a new disk. Its last free range is always this long, less what has been used.
inline constexpr DiskRange kWholeDisk{0, std::uint64_t{1} << 62};

}  // namespace stripecast::storage
