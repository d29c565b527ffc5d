#include "storage/library/create_library.hpp"

#include <fmt/format.h>

#include <set>
#include <vector>

#include "storage/catalog/catalog.hpp"
#include "storage/disks/disk.hpp"

namespace stripecast::storage {
namespace {

namespace fs = std::filesystem;

template <typename... Arguments>
[[noreturn]] void refuse(fmt::format_string<Arguments...> format, Arguments&&... arguments) {
  throw std::runtime_error(fmt::format(format, std::forward<Arguments>(arguments)...));
}

void check_settings(const LibrarySettings& settings, std::size_t disks) {
  if (disks > kMostDisks) refuse("a library can have at most {} disks", kMostDisks);
  if (settings.redundancy.needed != 1) refuse("this stripecast stores copies, not parity");
  if (settings.redundancy.pieces == 0) refuse("a block needs at least one copy");
  if (settings.redundancy.pieces > disks) {
    refuse("{0} copies need at least {0} disks, but there {1} only {2}", settings.redundancy.pieces,
           disks == 1 ? "is" : "are", disks);
  }
  if (settings.block_size == 0 || settings.block_size % kChunkSize != 0 ||
      settings.block_size > kLargestBlockSize) {
    refuse("the block size must be a multiple of {}KiB, up to {}MiB", kChunkSize >> 10,
           kLargestBlockSize >> 20);
  }
}

// Absolute and without links, so that two spellings of one folder compare equal.
fs::path real_path(const fs::path& path) {
  std::error_code error;
  const fs::path real = fs::weakly_canonical(fs::absolute(path), error);
  if (error) throw_system_error("cannot use the folder " + path.string(), error.value());
  return real.has_filename() ? real : real.parent_path();
}

void check_folders(const fs::path& library, std::span<const fs::path> disks) {
  std::error_code ignored;
  if (fs::exists(library / Catalog::kFileName, ignored)) {
    refuse("there is already a library at {}", library.string());
  }
  std::set<fs::path> seen;
  for (const fs::path& disk : disks) {
    if (!seen.insert(real_path(disk)).second) refuse("the disk {} is named twice", disk.string());
    if (Disk::read_label(disk)) refuse("{} is already a disk of a library", disk.string());
    if (Disk::has_leftovers(disk)) {
      refuse("{} holds files whose names a disk needs; choose an empty folder", disk.string());
    }
  }
}

void make_folder(const fs::path& folder, std::vector<fs::path>& made) {
  std::error_code error;
  if (fs::is_directory(folder, error)) return;
  make_folder(folder.parent_path(), made);
  fs::create_directory(folder, error);
  if (error) throw_system_error("cannot make the folder " + folder.string(), error.value());
  made.push_back(folder);
  sync_folder(folder.parent_path());
}

// A disk inside the library folder moves with it. Any other keeps the path that it was given,
// links and all, since a link may be the stable name of a mount point.
fs::path path_for_catalog(const fs::path& disk, const fs::path& library) {
  const fs::path relative = real_path(disk).lexically_relative(real_path(library));
  if (*relative.begin() != "..") return relative;
  const fs::path plain = fs::absolute(disk).lexically_normal();
  return real_path(plain) == real_path(disk) ? plain : real_path(disk);
}

}  // namespace

void create_library(const fs::path& library, LibrarySettings settings,
                    std::span<const fs::path> disks) {
  check_settings(settings, disks.size());
  check_folders(library, disks);
  settings.id = LibraryId{random_number()};

  std::vector<fs::path> made_folders;
  std::vector<fs::path> paths;
  try {
    make_folder(real_path(library), made_folders);
    for (const fs::path& disk : disks) {
      make_folder(real_path(disk), made_folders);
      paths.push_back(path_for_catalog(disk, library));
      Disk::create(disk, {settings, scheduler::disk_at(paths.size() - 1)});
    }
    Catalog::create(library, settings, paths);
  } catch (...) {
    for (const fs::path& disk : disks.first(paths.size())) Disk::destroy(disk);
    std::error_code ignored;
    for (auto folder = made_folders.rbegin(); folder != made_folders.rend(); ++folder) {
      fs::remove(*folder, ignored);
    }
    throw;
  }
}

}  // namespace stripecast::storage
