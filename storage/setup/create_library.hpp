#pragma once

#include <filesystem>
#include <span>

#include "storage/format/library_settings.hpp"
#include "storage/io/file_system.hpp"

namespace stripecast::storage {

// Makes a library and any missing folders, or throws and leaves nothing behind. Returns the
// `settings` with a new id, and with extents that suit the disks if it had none and each disk has a
// drive to itself. Without `files`, the disks are real.
LibrarySettings create_library(const std::filesystem::path& library, LibrarySettings settings,
                               std::span<const std::filesystem::path> disks,
                               std::shared_ptr<FileSystem> files = nullptr);

}  // namespace stripecast::storage
