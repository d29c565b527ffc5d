#pragma once

#include <cstdint>
#include <filesystem>
#include <map>
#include <string>
#include <string_view>

#include "support/temporary_folder.hpp"

namespace stripecast::tests {

namespace fs = std::filesystem;

[[nodiscard]] std::string read_file(const fs::path& path);
// Makes missing folders. Returns the path.
fs::path write_file(const fs::path& path, std::string_view bytes);
[[nodiscard]] std::string random_bytes(std::size_t size, std::uint64_t seed);
// The contents and the time of the last change of every file and folder below, by path.
[[nodiscard]] std::map<fs::path, std::string> snapshot(const fs::path& folder);
// Unpacks the libraries that a release with this format has made. See tests/released/make.
void unpack_released(int format, const fs::path& folder);
// Flips a bit in every kilobyte of the disk's slots.
void rot_disk(const fs::path& disk);

}  // namespace stripecast::tests
