#pragma once

#include <filesystem>
#include <vector>

#include "storage/io/ownership.hpp"

namespace stripecast::storage {

// Absolute and without links, so that two spellings of one folder compare equal.
[[nodiscard]] std::filesystem::path real_path(const std::filesystem::path& path);
// Absolute and normal, from the path alone.
[[nodiscard]] std::filesystem::path plain_path(const std::filesystem::path& path);

// A disk inside the library folder moves with it. Any other keeps the path that it was given,
// links and all, since a link may be the stable name of a mount point.
[[nodiscard]] std::filesystem::path path_for_catalog(const std::filesystem::path& disk,
                                                     const std::filesystem::path& library);

// With any missing parents. Appends those that it makes to `made`.
void make_folder(const std::filesystem::path& folder, std::vector<std::filesystem::path>& made,
                 const Ownership& ownership = {});

}  // namespace stripecast::storage
