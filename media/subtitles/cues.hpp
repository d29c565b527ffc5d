#pragma once

#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "media/time.hpp"

namespace stripecast::media {

struct Cue {
  MediaTime start{};
  MediaTime end{};
  std::string text;      // WebVTT: escaped, with no tags but b, i and u, and no empty line.
  std::string settings;  // WebVTT's, such as "line:0".

  bool operator==(const Cue&) const = default;
};

// SubRip, WebVTT, or SubStation Alpha, told apart by their contents; as to_plain_utf8() gives it.
// Passes over whatever it does not understand.
[[nodiscard]] std::vector<Cue> parse_subtitles(std::string_view text);
// The Text field of a SubStation Alpha event, as a cue's.
[[nodiscard]] std::string from_ass_text(std::string_view text);

// `time_zero` is where the cues' zero lies in the media's own stamps, which HLS must be told.
[[nodiscard]] std::string print_webvtt(std::span<const Cue> cues,
                                       std::optional<MediaTime> time_zero = {});

// In order, without those that show nothing, and none starting before zero.
void tidy(std::vector<Cue>& cues);

}  // namespace stripecast::media
