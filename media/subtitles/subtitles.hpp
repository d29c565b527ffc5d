#pragma once

#include <filesystem>
#include <span>
#include <string>
#include <vector>

#include "media/description.hpp"
#include "media/subtitles/cues.hpp"

namespace stripecast::media {

struct SubtitleTrack {
  std::string language;    // A tag; empty if unknown.
  bool is_forced = false;  // Only for what the audio does not say, such as signs.
  TrackLabel label;
  bool is_default = false;  // Shown unless the viewer chooses otherwise.

  bool operator==(const SubtitleTrack&) const = default;
};

struct Subtitles {
  SubtitleTrack track;
  std::vector<Cue> cues;
  bool had_styles = false;  // Fonts or colours.
};

// The subtitle `streams` of a file, with times counted from `time_zero`.
[[nodiscard]] std::vector<Subtitles> read_embedded_subtitles(const std::filesystem::path& file,
                                                             std::span<const int> streams,
                                                             MediaTime time_zero);

}  // namespace stripecast::media
