#pragma once

#include "media/subtitles/cues.hpp"

namespace stripecast::media {

// SubRip, WebVTT, or SubStation Alpha, told apart by their contents; as to_plain_utf8() gives it.
// Passes over whatever it does not understand.
[[nodiscard]] std::vector<Cue> parse_subtitles(std::string_view text);

// It names fonts or colours, which cues do not keep.
[[nodiscard]] bool has_styles(std::string_view text);

}  // namespace stripecast::media
