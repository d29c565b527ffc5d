#pragma once

#include <cstdint>
#include <filesystem>

namespace stripecast::server {

// 1 GiB, or for a library in extents as much more as its disks can use and the machine can spare.
[[nodiscard]] std::uint64_t default_cache_bytes(const std::filesystem::path& library);

}  // namespace stripecast::server
