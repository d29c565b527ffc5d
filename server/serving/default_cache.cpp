#include "server/serving/default_cache.hpp"

#include <unistd.h>

#include <algorithm>
#include <fstream>

#include "storage/catalog/catalog.hpp"
#include "storage/disks/extent_size.hpp"

namespace stripecast::server {
namespace {

namespace fs = std::filesystem;

constexpr std::uint64_t kShareOfMemory = 4;

// The machine's, or less if a control group of this process has a limit.
std::uint64_t usable_memory() {
  auto bytes = static_cast<std::uint64_t>(::sysconf(_SC_PHYS_PAGES) * ::sysconf(_SC_PAGESIZE));
  const auto heed = [&bytes](const fs::path& file) {
    if (std::uint64_t limit = 0; std::ifstream(file) >> limit) bytes = std::min(bytes, limit);
  };
  heed("/sys/fs/cgroup/memory/memory.limit_in_bytes");
  std::ifstream groups("/proc/self/cgroup");
  for (std::string line; std::getline(groups, line);) {
    if (!line.starts_with("0::/")) continue;
    fs::path folder = "/sys/fs/cgroup";
    for (const fs::path& name : "." / fs::path(line.substr(3)).relative_path())
      heed((folder /= name) / "memory.max");
  }
  return bytes;
}

}  // namespace

std::uint64_t default_cache_bytes(const fs::path& library) {
  storage::Catalog catalog(library);
  const auto disks =
      static_cast<std::uint64_t>(std::ranges::count_if(catalog.disks(), [](const auto& disk) {
        return disk.membership.role != storage::DiskRole::kRetired;
      }));
  return std::min(usual_cache_bytes(catalog.settings(), disks),
                  std::max(storage::kMinUsualCache, usable_memory() / kShareOfMemory));
}

}  // namespace stripecast::server
