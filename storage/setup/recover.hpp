#pragma once

#include <filesystem>
#include <span>
#include <string>
#include <vector>

#include "storage/io/file_system.hpp"
#include "storage/io/progress.hpp"
#include "storage/library/library_lock.hpp"

namespace stripecast::storage {

struct RecoveryReport {
  std::size_t clips = 0;
  std::size_t disks = 0;
  std::vector<std::filesystem::path> missing_disks;
  std::vector<std::string>
      incomplete_clips;  // Parts of them are on none of the disks that were read.
};

// Builds a catalog from the disks, which it only reads. Any old one is kept beside it.
[[nodiscard]] RecoveryReport recover_library(
    const LibraryLock& lock, std::span<const std::filesystem::path> disks,
    const std::shared_ptr<FileSystem>& files = real_file_system(),
    const ProgressHandler& progress = {});

}  // namespace stripecast::storage
