#pragma once

#include <cstdint>
#include <stdexcept>
#include <string>

#include "media/time.hpp"

namespace stripecast::media {

inline constexpr std::size_t kMostTracks = 64;
inline constexpr std::size_t kMostSubtitles = 200;
inline constexpr std::size_t kMostExtraRenditions = 15;
inline constexpr std::chrono::hours kLongestDuration{100};
// libavformat holds about 100 bytes for each while it writes an MP4.
inline constexpr std::uint64_t kMostSamples = 20'000'000;

inline void check_limits(std::uint64_t samples, MediaTime duration) {
  if (samples > kMostSamples) {
    throw std::runtime_error("it has more than " + std::to_string(kMostSamples) +
                             " frames of picture and sound, which is the limit");
  }
  if (duration > kLongestDuration) {
    throw std::runtime_error("it lasts more than " + std::to_string(kLongestDuration.count()) +
                             " hours, which is the limit");
  }
}

}  // namespace stripecast::media
