// How long a library's extents should be.
#pragma once

#include <filesystem>
#include <optional>
#include <span>

#include "storage/format/library_settings.hpp"
#include "storage/io/file_system.hpp"

namespace stripecast::storage {

struct DiskSpeed {
  double seek_seconds = 0;
  double bytes_per_second = 0;
};

// Writes a few megabytes to the folder under the name of a draft, reads them, and removes them.
[[nodiscard]] DiskSpeed measure_disk(FileSystem& files, const std::filesystem::path& folder);

// Long enough for seeks to take a small part of the median disk's time. Without any speeds, it
// suits a hard disk of today.
[[nodiscard]] std::uint32_t choose_extent_blocks(std::span<const DiskSpeed> speeds,
                                                 const LibrarySettings& library);
// Enough for such reads on all the disks.
[[nodiscard]] std::uint64_t usual_cache_bytes(const LibrarySettings& library, std::size_t disks);
inline constexpr std::uint64_t kMinUsualCache = std::uint64_t{1} << 30;

// Of a size that a user asks for. Throws if it cannot be had.
[[nodiscard]] std::uint32_t to_extent_blocks(std::uint64_t bytes, std::uint32_t block_size);

// Such disks are for trying things out: they add no speed or safety.
[[nodiscard]] bool share_a_drive(std::span<const std::filesystem::path> folders);

// A sample of this many stands for all the disks.
inline constexpr std::size_t kMaxDisksMeasured = 8;

}  // namespace stripecast::storage
