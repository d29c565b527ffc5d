#pragma once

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

struct Track {
  Codec codec{};
  std::uint32_t timescale = 0;
  std::string config;  // The body of avcC, hvcC or av1C, the AudioSpecificConfig, or OpusHead.
  std::uint32_t width = 0;
  std::uint32_t height = 0;
  std::uint32_t sample_rate = 0;
  std::uint32_t channels = 0;
  std::string language;  // ISO 639-2; empty if unknown.
  bool is_default = false;

  bool operator==(const Track&) const = default;
};

// A key frame of the first track, where playing can begin.
struct EntryPoint {
  MediaTime time{};
  std::uint64_t sample = 0;  // Its number in the sample index.

  bool operator==(const EntryPoint&) const = default;
};

// Key frames closer than this to the last entry point are found in the sample index instead.
inline constexpr MediaTime kEntryPointSpacing = std::chrono::seconds(1);

// All that serving needs to know of one MP4 before it reads any block. It stays small, however
// many samples there are.
struct Outline {
  std::vector<Track> tracks;  // The picture first, if there is one; then the default sound.
  MediaTime duration{};
  std::uint64_t samples = 0;
  Timeline timeline;
  std::vector<EntryPoint> entry_points;  // At least one.

  bool operator==(const Outline&) const = default;

  // The last one at or before `time`, or else the first.
  [[nodiscard]] const EntryPoint& entry_point_at(MediaTime time) const;
};

[[nodiscard]] std::string print_outline(const Outline& outline);
// Throws if `text` is no outline.
[[nodiscard]] Outline parse_outline(std::string_view text);

}  // namespace stripecast::media
