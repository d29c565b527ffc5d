#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "media/index/timeline.hpp"
#include "media/time.hpp"

namespace stripecast::media {

enum class Codec : std::uint8_t { kH264, kHevc, kVp9, kAv1, kAac, kMp3, kOpus };

inline constexpr std::array<std::string_view, 7> kCodecNames{"h264", "hevc", "vp9", "av1",
                                                             "aac",  "mp3",  "opus"};

constexpr std::string_view name_of(Codec codec) {
  return kCodecNames[static_cast<std::size_t>(codec)];
}
constexpr bool is_video(Codec codec) { return codec <= Codec::kAv1; }

// How far a track has got at an entry point.
struct Cut {
  std::int64_t time = 0;  // When its next sample is shown, in ticks.
  std::uint64_t samples = 0;
  std::uint64_t bytes = 0;

  bool operator==(const Cut&) const = default;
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
  std::string sample_description;  // The body of its stsd box.
  std::string geometry;            // The end of its tkhd box: the matrix and the size shown.
  std::vector<Cut> cuts;           // One for each entry point, and one for the end.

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
struct Outline {
  std::vector<Track> tracks;  // The picture first, if there is one; then the default sound.
  MediaTime duration{};
  std::uint64_t samples = 0;
  Timeline timeline;
  // The first key frame of each span of this length; the others are only in the sample index.
  std::vector<EntryPoint> entry_points;
  MediaTime entry_point_span = std::chrono::seconds(1);
  MediaTime first_decoding_time{};  // Zero or less.

  bool operator==(const Outline&) const = default;

  // The last one at or before `time`, or else the first.
  [[nodiscard]] const EntryPoint& entry_point_at(MediaTime time) const;
};

[[nodiscard]] std::string print_outline(const Outline& outline);
// Throws if `text` is no outline.
[[nodiscard]] Outline parse_outline(std::string_view text);

}  // namespace stripecast::media
