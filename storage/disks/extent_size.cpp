#include "storage/disks/extent_size.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <chrono>
#include <cmath>
#include <random>
#include <set>

#include "storage/format/file_names.hpp"
#include "storage/format/stripe.hpp"
#include "storage/io/file.hpp"
#include "support/quantity.hpp"

namespace stripecast::storage {
namespace {

namespace fs = std::filesystem;

constexpr std::uint32_t kProbeBytes = 4 << 20;
constexpr DiskSpeed kTypicalDisk{0.010, 200e6};
// With this much to transfer for each seek, seeks take a thirteenth of the time. Longer extents
// gain little, since a read of more needs more memory than there usually is.
constexpr double kTransferTimePerSeek = 12;
constexpr double kMaxBytesOnOneDisk = 16 << 20;

double seconds_for(DiskFile& file, scheduler::Direction direction, std::uint64_t offset,
                   std::span<std::byte> pages) {
  const auto began = std::chrono::steady_clock::now();
  if (const std::int64_t result = file.transfer(direction, offset, pages);
      result != std::ssize(pages))
    throw_system_error("cannot measure a disk", result < 0 ? static_cast<int>(-result) : ENOSPC);
  return std::chrono::duration<double>(std::chrono::steady_clock::now() - began).count();
}

// The best of a few tries, since whatever else the machine does can only add time.
DiskSpeed measure_file(DiskFile& file) {
  using scheduler::Direction;
  const AlignedMemory probe = AlignedMemory::allocate(kProbeBytes);
  // Some file systems do not store zeros, or compress them.
  std::ranges::generate(probe.memory, [random = std::minstd_rand(1)]() mutable {
    return static_cast<std::byte>(random() >> 8);
  });
  (void)seconds_for(file, Direction::kWrite, 0, probe.memory);
  file.sync();
  double seek = HUGE_VAL;
  double whole = HUGE_VAL;
  for (const std::uint32_t offset : {kProbeBytes / 4, kProbeBytes / 2, kProbeBytes / 8})
    seek =
        std::min(seek, seconds_for(file, Direction::kRead, offset, probe.memory.first(kPageSize)));
  for (int tries = 0; tries < 3; ++tries)
    whole = std::min(whole, seconds_for(file, Direction::kRead, 0, probe.memory));
  return {seek, kProbeBytes / std::max(whole - seek, whole / 10)};
}

}  // namespace

DiskSpeed measure_disk(FileSystem& files, const fs::path& folder) {
  const fs::path path = folder / kDraftFileName;
  files.remove(path);
  try {
    const DiskSpeed speed = measure_file(*files.open(path, FileSystem::Use::kSlots));
    files.remove(path);
    return speed;
  } catch (const std::runtime_error&) {
    files.remove(path);
    throw;
  }
}

std::uint32_t choose_extent_blocks(std::span<const DiskSpeed> speeds,
                                   const LibrarySettings& library) {
  std::vector<double> sizes;
  for (const DiskSpeed& speed : speeds.empty() ? std::span(&kTypicalDisk, 1) : speeds) {
    // A small file shows only short seeks, and a drive's own cache may hide even those.
    sizes.push_back(kTransferTimePerSeek * std::max(speed.seek_seconds, kTypicalDisk.seek_seconds) *
                    speed.bytes_per_second);
  }
  std::ranges::sort(sizes);
  // With parity, each disk has only a part.
  const double bytes =
      std::min(kMaxBytesOnOneDisk, sizes[sizes.size() / 2]) * library.redundancy.needed;
  // Two such blocks take more memory than the one seek that they save is worth.
  if (2.0 * library.block_size >= kMaxBytesOnOneDisk * library.redundancy.needed) return 1;
  return static_cast<std::uint32_t>(std::clamp<long>(std::lround(bytes / library.block_size), 1,
                                                     kMaxExtentSize / library.block_size));
}

std::uint64_t usual_cache_bytes(const LibrarySettings& library, std::size_t disks) {
  constexpr std::uint64_t kCachePerDisk = 256 << 20;
  return std::max(kMinUsualCache, library.extent_length() == 1 ? 0 : disks * kCachePerDisk);
}

std::uint32_t to_extent_blocks(std::uint64_t bytes, std::uint32_t block_size) {
  if (block_size == 0 || bytes == 0 || bytes % block_size != 0 || bytes > kMaxExtentSize) {
    throw std::runtime_error(fmt::format(
        "the extent size must be a multiple of the block size, which is {}, up to {}MiB",
        print_size(block_size), kMaxExtentSize >> 20));
  }
  return static_cast<std::uint32_t>(bytes / block_size);
}

bool share_a_drive(std::span<const fs::path> folders) {
  std::set<std::uint64_t> drives;
  return std::ranges::any_of(folders, [&drives](const fs::path& folder) {
    const auto drive = drive_of(folder);
    return drive && !drives.insert(*drive).second;
  });
}

}  // namespace stripecast::storage
