#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

namespace stripecast::storage {

// XXH3, 64 bits.
[[nodiscard]] std::uint64_t checksum(std::span<const std::byte> bytes);
[[nodiscard]] std::vector<std::uint64_t> chunk_checksums(std::span<const std::byte> piece);

}  // namespace stripecast::storage
