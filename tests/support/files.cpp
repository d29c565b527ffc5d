#include "tests/support/files.hpp"

#include <cstdlib>
#include <fstream>
#include <random>
#include <sstream>

#include "tests/support/process.hpp"

namespace stripecast::tests {

std::string read_file(const fs::path& path) {
  std::ostringstream bytes;
  bytes << std::ifstream(path, std::ios::binary).rdbuf();
  return std::move(bytes).str();
}

fs::path write_file(const fs::path& path, std::string_view bytes) {
  fs::create_directories(path.parent_path());
  std::ofstream(path, std::ios::binary) << bytes;
  return path;
}

std::string random_bytes(std::size_t size, std::uint64_t seed) {
  std::mt19937_64 random(seed);
  std::string bytes;
  while (bytes.size() < size) {
    const std::uint64_t word = random();
    bytes.append(reinterpret_cast<const char*>(&word), sizeof word);
  }
  bytes.resize(size);
  return bytes;
}

std::map<fs::path, std::string> snapshot(const fs::path& folder) {
  std::map<fs::path, std::string> all;
  for (const fs::directory_entry& entry : fs::recursive_directory_iterator(folder)) {
    all[entry] =
        std::to_string(entry.last_write_time().time_since_epoch().count()) + " " +
        std::to_string(std::hash<std::string>()(entry.is_regular_file() ? read_file(entry) : ""));
  }
  return all;
}

void unpack_released(int format, const fs::path& folder) {
  must_run({"tar", "--extract", "--no-same-owner", "--directory", folder, "--file",
            STRIPECAST_SOURCES "/tests/released/format-" + std::to_string(format) + ".tar.xz"});
}

void rot_disk(const fs::path& disk) {
  const fs::path slots = disk / "slots-0000";
  std::string bytes = read_file(slots);
  for (std::size_t at = 0; at < bytes.size(); at += 1024) bytes[at] ^= 1;
  write_file(slots, bytes);
}

}  // namespace stripecast::tests
