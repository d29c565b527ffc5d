#include "storage/setup/create_library.hpp"

#include <fmt/format.h>
#include <spdlog/spdlog.h>

#include <future>
#include <ranges>
#include <set>
#include <vector>

#include "storage/catalog/catalog.hpp"
#include "storage/disks/disk_folder.hpp"
#include "storage/disks/disk_paths.hpp"
#include "storage/disks/extent_size.hpp"
#include "storage/disks/mounts.hpp"
#include "storage/format/stripe.hpp"
#include "storage/library/journal_writer.hpp"

namespace stripecast::storage {
namespace {

namespace fs = std::filesystem;

template <typename... Arguments>
[[noreturn]] void refuse(fmt::format_string<Arguments...> format, Arguments&&... arguments) {
  throw std::runtime_error(fmt::format(format, std::forward<Arguments>(arguments)...));
}

void check_settings(const LibrarySettings& settings, std::size_t disks) {
  if (disks > kMaxDisks) refuse("a library can have at most {} disks", kMaxDisks);
  const auto [needed, pieces] = settings.redundancy;
  if (needed == 0 || (needed > 1 && pieces <= needed) || pieces > kMaxPieces) {
    refuse("parity needs a piece of data and one of parity, and at most {} in all", kMaxPieces);
  }
  if (needed > 1 && pieces > disks) {
    refuse("parity of {}+{} needs at least {} disks, but there {} only {}", needed, pieces - needed,
           pieces, disks == 1 ? "is" : "are", disks);
  }
  if (settings.redundancy.pieces == 0) refuse("a block needs at least one copy");
  if (settings.redundancy.pieces > disks) {
    refuse("{0} copies need at least {0} disks, but there {1} only {2}", settings.redundancy.pieces,
           disks == 1 ? "is" : "are", disks);
  }
  if (settings.block_size == 0 || settings.block_size % kChunkSize != 0 ||
      settings.block_size > kMaxBlockSize) {
    refuse("the block size must be a multiple of {}KiB, up to {}MiB", kChunkSize >> 10,
           kMaxBlockSize >> 20);
  }
  if (std::uint64_t{piece_size(settings.block_size, settings.redundancy)} *
          (needed > 1 ? pieces : 1) >
      2 * kMaxBlockSize) {
    refuse("a block and its parity can have at most {}MiB", 2 * kMaxBlockSize >> 20);
  }
}

void check_folders(FileSystem& files, const fs::path& library, std::span<const fs::path> disks) {
  std::error_code ignored;
  if (fs::exists(library / Catalog::kFileName, ignored)) {
    refuse("there is already a library at {}", library.string());
  }
  std::set<fs::path> seen;
  for (const fs::path& disk : disks) {
    if (!seen.insert(real_path(disk)).second) refuse("the disk {} is named twice", disk.string());
    require_mounted(disk);
    if (DiskFolder::read_label(files, disk))
      refuse("{} is already a disk of a library", disk.string());
    if (DiskFolder::has_leftovers(files, disk)) {
      refuse("{} holds files whose names a disk needs; choose an empty folder", disk.string());
    }
  }
}

// A disk that cannot be measured fails later, with a better message.
std::vector<DiskSpeed> measure_disks(FileSystem& files, std::span<const fs::path> disks) {
  std::vector<std::future<DiskSpeed>> calls;
  for (const fs::path& disk : disks.first(std::min(disks.size(), kMaxDisksMeasured)))
    calls.push_back(std::async(std::launch::async, measure_disk, std::ref(files), disk));
  std::vector<DiskSpeed> speeds;
  for (std::future<DiskSpeed>& call : calls) {
    try {
      speeds.push_back(call.get());
    } catch (const std::runtime_error& error) {
      spdlog::debug("{}", error.what());
    }
  }
  return speeds;
}

}  // namespace

LibrarySettings create_library(const fs::path& library, LibrarySettings settings,
                               std::span<const fs::path> disks, std::shared_ptr<FileSystem> files) {
  const Ownership ownership = Ownership::of_library(library);
  const bool are_disks_real = !files;
  if (!files) files = real_file_system(ownership);
  check_settings(settings, disks.size());
  check_folders(*files, library, disks);
  settings.id = LibraryId{random_number()};

  std::vector<fs::path> made_folders;
  std::size_t begun = 0;
  try {
    make_folder(real_path(library), made_folders);
    std::vector<DiskEntry> entries;
    for (const fs::path& disk : disks) {
      make_folder(real_path(disk), made_folders, ownership);
      ownership.apply_to_disk_folder(disk);
      entries.push_back({{scheduler::disk_at(entries.size()), path_for_catalog(disk, library)}});
    }
    if (settings.extent_blocks == 0 && are_disks_real && !share_a_drive(disks))
      settings.extent_blocks = choose_extent_blocks(measure_disks(*files, disks), settings);
    for (DiskEntry& entry : entries) {
      const std::string journal =
          encode_record({.membership = memberships_for(entry.membership.disk, entries)});
      entry.journal_bytes = journal.size();
      DiskFolder::create(*files, disks[begun++], {settings, entry.membership.disk}, journal);
    }
    Catalog::create(library, settings, entries, ownership);
    return settings;
  } catch (...) {
    for (const fs::path& disk : disks.first(begun)) {
      try {
        DiskFolder::destroy(*files, disk);
      } catch (const std::runtime_error& error) {
        spdlog::debug("{}", error.what());  // It is the first failure that the user needs.
      }
    }
    std::error_code ignored;
    for (const fs::path& folder : std::views::reverse(made_folders)) fs::remove(folder, ignored);
    throw;
  }
}

}  // namespace stripecast::storage
