#pragma once

#include <filesystem>
#include <span>

#include "storage/format/library_settings.hpp"
#include "storage/io/file_system.hpp"

namespace stripecast::storage {

// Makes a library and any missing folders, or throws and leaves nothing behind. The id in
// `settings` is replaced by a new one. Without `files`, the disks are real.
void create_library(const std::filesystem::path& library, LibrarySettings settings,
                    std::span<const std::filesystem::path> disks,
                    std::shared_ptr<FileSystem> files = nullptr);

}  // namespace stripecast::storage
