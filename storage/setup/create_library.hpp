#pragma once

#include <filesystem>
#include <span>

#include "storage/io/file_system.hpp"
#include "storage/settings.hpp"

namespace stripecast::storage {

inline constexpr std::size_t kMostDisks = 10'000;

// Makes a library and any missing folders, or throws and leaves nothing behind. The id in
// `settings` is replaced by a new one.
void create_library(const std::filesystem::path& library, LibrarySettings settings,
                    std::span<const std::filesystem::path> disks,
                    FileSystem& files = *real_file_system());

}  // namespace stripecast::storage
