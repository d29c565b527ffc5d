#pragma once

#include <array>
#include <chrono>
#include <cstdint>
#include <optional>
#include <string>

namespace stripecast::storage {

// Whether the library could lose another disk, and what is being done if not.
struct Safety {
  enum class State : std::uint8_t { kSafe, kAtRisk, kDamaged };

  State state{};
  std::chrono::system_clock::time_point since = std::chrono::system_clock::now();
  std::uint64_t endangered_clips = 0;  // They play, but lack pieces.
  std::uint64_t damaged_clips = 0;     // Part of them cannot be read.
  // When a disk that is away will be given up, and its pieces made again.
  std::optional<std::chrono::steady_clock::time_point> repair_starts;
  std::string obstacle;  // Why repair cannot make it safe; usually empty.
};

constexpr std::string_view name_of(Safety::State state) {
  constexpr std::array<std::string_view, 3> kNames{"safe", "at_risk", "damaged"};
  return kNames[static_cast<std::size_t>(state)];
}

}  // namespace stripecast::storage
