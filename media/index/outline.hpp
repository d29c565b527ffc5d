#pragma once

#include <algorithm>
#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "media/codec.hpp"
#include "media/index/timeline.hpp"
#include "media/time.hpp"

namespace stripecast::media {

// How far a track has got at an entry point.
struct TrackPosition {
  std::int64_t time = 0;  // When its next sample is shown, in ticks.
  std::uint64_t samples = 0;
  std::uint64_t bytes = 0;

  bool operator==(const TrackPosition&) const = default;
};

struct Track {
  Codec codec{};
  std::uint32_t timescale = 0;
  std::string config;  // The body of avcC, hvcC or av1C, the AudioSpecificConfig, or OpusHead.
  std::uint32_t width = 0;
  std::uint32_t height = 0;
  std::uint32_t sample_rate = 0;
  std::uint32_t channels = 0;
  std::string language;  // ISO 639-2; empty if unknown.
  bool is_hdr = false;
  std::string sample_description;        // The body of its stsd box.
  std::string geometry;                  // The end of its tkhd box: the matrix and the size shown.
  std::vector<TrackPosition> positions;  // One for each entry point, and one for the end.

  bool operator==(const Track&) const = default;
};

// A key frame of the first track, where playing can begin.
struct EntryPoint {
  MediaTime time{};
  std::uint64_t sample = 0;  // Its number in the sample index.
  std::uint64_t bytes = 0;

  bool operator==(const EntryPoint&) const = default;
};

// Which of the equal spans from time zero a time falls in. A run-in belongs to the first, and a
// time that rounding has left just short of a span belongs to that span.
constexpr std::int64_t span_number(MediaTime time, MediaTime span) {
  return (std::max(time, MediaTime()) + std::chrono::milliseconds(2)) / span;
}

// All that serving needs to know of one MP4 before it reads any block. It stays small, however
// many samples there are.
struct Mp4Outline {
  std::vector<Track> tracks;  // The video first, if there is one; then the default audio.
  MediaTime duration{};
  std::uint64_t samples = 0;
  Timeline timeline;
  // The first key frame of each span of this length; the others are only in the sample index.
  std::vector<EntryPoint> entry_points;
  MediaTime entry_point_span = std::chrono::seconds(1);
  MediaTime first_decoding_time{};  // Zero or less.

  bool operator==(const Mp4Outline&) const = default;

  // The last one at or before `time`, or else the first.
  [[nodiscard]] const EntryPoint& entry_point_at(MediaTime time) const;
};

[[nodiscard]] std::string print_outline(const Mp4Outline& outline);
// Throws if `text` is no outline.
[[nodiscard]] Mp4Outline parse_outline(std::string_view text);

}  // namespace stripecast::media
