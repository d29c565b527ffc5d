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

// Such as "00:01:30,500".
[[nodiscard]] std::optional<MediaTime> parse_cue_time(std::string_view text);

// So that plain text stays text in a cue.
void append_escaped(char character, std::string& out);
[[nodiscard]] std::string escape_cue_text(std::string_view text);

// `time_zero` is where the cues' zero lies in the media's own stamps, which HLS must be told.
[[nodiscard]] std::string print_webvtt(std::span<const Cue> cues,
                                       std::optional<MediaTime> time_zero = {});

// In order, without those that show nothing, and none starting before zero.
void tidy(std::vector<Cue>& cues);

// What is shown from `start` to `end`, with `time_zero` as its zero.
[[nodiscard]] std::vector<Cue> cues_within(std::vector<Cue> cues, MediaTime start, MediaTime end,
                                           MediaTime time_zero);

}  // namespace stripecast::media
