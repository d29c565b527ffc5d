#pragma once

#include <algorithm>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "media/codec.hpp"
#include "media/description.hpp"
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
  TrackLabel label;
  // For AC-3 and E-AC-3: which of the audio tracks, counted from 0, was converted from it.
  std::optional<std::uint32_t> converted_as;
  std::uint32_t captions = 0;  // A bit for each of the CEA-608 channels CC1 to CC4 that it carries.
  bool is_interlaced = false;
  bool has_open_gops = false;  // Some frames are decoded after a key frame, but shown before it.
  bool lacks_colour_tags = false;

  bool operator==(const Track&) const = default;
};

// Chromium's decoder gives up at the frames that refer to what a seek has passed over.
inline bool is_hard_to_seek(const Track& track) {
  return track.codec == Codec::kH264 && track.has_open_gops;
}

// A key frame of the first track, where playing can begin.
struct EntryPoint {
  MediaTime time{};
  std::uint64_t sample = 0;  // Its number in the sample index.
  std::uint64_t bytes = 0;

  bool operator==(const EntryPoint&) const = default;
};

// Players step over it if a track starts or ends this much apart from the others.
inline constexpr MediaTime kTrackSlack = std::chrono::milliseconds(250);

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
