#pragma once

// What players want to know of a video track before they choose it.

#include <optional>
#include <string_view>

#include "media/index/outline.hpp"

namespace stripecast::media {

// A box in the track's sample entry, such as "colr"; empty if it has none.
[[nodiscard]] std::string_view find_entry_box(const Track& track, std::string_view type);

struct DolbyVision {
  int profile = 0;
  int level = 0;
  int compatibility = 0;  // What other decoders make of it: 1 HDR10, 2 SDR, 4 HLG, 0 wrong colours.
};

[[nodiscard]] std::optional<DolbyVision> dolby_vision_of(const Track& track);
[[nodiscard]] bool needs_dolby_vision(const Track& track);

// By the numbers of ISO/IEC 23091-2.
struct ColourTags {
  int primaries = 0;
  int transfer = 0;
  int matrix = 0;
};

[[nodiscard]] std::optional<ColourTags> colour_tags_of(const Track& track);

// "SDR", "HLG" or "PQ".
[[nodiscard]] std::string_view video_range_of(const Track& track);

// The highest, if it varies.
[[nodiscard]] double frame_rate_of(const Track& track);

// A browser's decoder shows a frame only once a few more have come, or the end. So it stalls at a
// still picture, or where the audio goes on for long after the video.
[[nodiscard]] bool has_too_few_frames(const Mp4Outline& outline);

// Players take video without colour tags for BT.709 if it is this large, and else for BT.601.
constexpr bool is_high_definition(std::int64_t width, std::int64_t height) {
  return width >= 1280 || height > 576;
}

}  // namespace stripecast::media
