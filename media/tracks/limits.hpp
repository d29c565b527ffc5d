#pragma once

#include <cstdint>
#include <string>

#include "media/time.hpp"
#include "support/error.hpp"

namespace stripecast::media {

inline constexpr std::size_t kMaxTracks = 64;
inline constexpr std::size_t kMaxSubtitles = 200;
inline constexpr std::size_t kMaxChapters = 255;  // An MP4's list of them can count no more.
inline constexpr std::size_t kMaxTitleBytes = 255;
inline constexpr std::size_t kMaxTextBytes = 10'000;
inline constexpr std::size_t kMaxExtraRenditions = 15;
inline constexpr std::chrono::hours kMaxDuration{100};
// libavformat holds about 100 bytes for each while it writes an MP4.
inline constexpr std::uint64_t kMaxSamples = 20'000'000;

inline void check_limits(std::uint64_t samples, MediaTime duration) {
  if (samples > kMaxSamples) {
    throw InputError("it has more than " + std::to_string(kMaxSamples) +
                     " frames of picture and sound, which is the limit");
  }
  if (duration > kMaxDuration) {
    throw InputError("it lasts more than " + std::to_string(kMaxDuration.count()) +
                     " hours, which is the limit");
  }
}

}  // namespace stripecast::media
