// Which renditions a clip gets.
#pragma once

#include <algorithm>
#include <cstdint>
#include <span>
#include <string>
#include <vector>

#include "media/index/outline.hpp"

namespace stripecast::media {

// The largest picture of an H.264 rendition that is made only so that every browser can play.
inline constexpr std::uint32_t kMaxCompatibleSide = 1080;

inline bool has_video(const Mp4Outline& outline) { return is_video(outline.tracks.front().codec); }

// By which a rendition is named, as in "360p".
inline std::uint32_t short_side(const Mp4Outline& outline) {
  return std::min(outline.tracks.front().width, outline.tracks.front().height);
}

// Every browser plays it well.
[[nodiscard]] bool is_plain_h264(const Mp4Outline& outline);

// Those of the `asked` sides that are to be encoded, the largest first, for a clip that has these
// `renditions`. `notes` gets a line for each that cannot be.
[[nodiscard]] std::vector<std::uint32_t> sides_to_encode(
    std::span<const Mp4Outline* const> renditions, std::span<const std::uint32_t> asked,
    std::vector<std::string>& notes);

// Throws if there would be too many beside the first.
void check_rendition_count(std::size_t extra);

}  // namespace stripecast::media
