#pragma once

#include <cstdint>

#include "scheduler/placement/layout.hpp"
#include "storage/format/manifest.hpp"

namespace stripecast::storage {

inline constexpr std::size_t kMaxDisks = 10'000;

enum class LibraryId : std::uint64_t {};

// Chosen when a library is made. Only the extents can change later.
struct LibrarySettings {
  LibraryId id{};
  Redundancy redundancy;
  std::uint32_t block_size = 1 << 20;
  scheduler::Layout layout = scheduler::Layout::kRandom;
  std::uint64_t seed = 0;
  std::uint32_t extent_blocks = 0;  // Zero if none has been chosen, and blocks are placed singly.

  [[nodiscard]] std::uint32_t extent_length() const { return std::max(1U, extent_blocks); }
  // For the pieces that are written from now on.
  [[nodiscard]] std::uint32_t chunk_size() const {
    constexpr std::uint32_t kLongExtent = 8 << 20;
    return extent_length() > 1 && extent_length() * block_size / redundancy.needed >= kLongExtent
               ? kLongChunkSize
               : kChunkSize;
  }

  bool operator==(const LibrarySettings&) const = default;
};

// For ids and seeds. Never negative as a signed number, which suits SQLite.
[[nodiscard]] std::uint64_t random_number();

}  // namespace stripecast::storage
