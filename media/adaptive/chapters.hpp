#pragma once

#include <span>
#include <string>
#include <vector>

#include "media/description.hpp"
#include "media/subtitles/cues.hpp"

namespace stripecast::media {

// In Apple's JSON form, to which a master playlist refers.
[[nodiscard]] std::string print_hls_chapters(std::span<const Chapter> chapters);

// Each lasts until the next.
[[nodiscard]] std::vector<Cue> chapter_cues(std::span<const Chapter> chapters, MediaTime end);

}  // namespace stripecast::media
