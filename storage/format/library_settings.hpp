#pragma once

#include <cstdint>

#include "scheduler/placement/layout.hpp"
#include "storage/format/manifest.hpp"

namespace stripecast::storage {

inline constexpr std::size_t kMaxDisks = 10'000;

enum class LibraryId : std::uint64_t {};

// Chosen when a library is made.
struct LibrarySettings {
  LibraryId id{};
  Redundancy redundancy;
  std::uint32_t block_size = 1 << 20;
  scheduler::Layout layout = scheduler::Layout::kRandom;
  std::uint64_t seed = 0;

  bool operator==(const LibrarySettings&) const = default;
};

// For ids and seeds. Never negative as a signed number, which suits SQLite.
[[nodiscard]] std::uint64_t random_number();

}  // namespace stripecast::storage
