#pragma once

// A name for each track that players can show, all different.

#include <string>
#include <vector>

#include "media/adaptive/presentation.hpp"

namespace stripecast::media {

[[nodiscard]] std::vector<std::string> audio_names(const Presentation& presentation);
[[nodiscard]] std::vector<std::string> audio_names(std::span<const Track* const> tracks);
[[nodiscard]] std::vector<std::string> subtitle_names(std::span<const SubtitleTrack> tracks);

// Such as "CC1", from Track::captions.
[[nodiscard]] std::vector<std::string> caption_channels(std::uint32_t captions);

}  // namespace stripecast::media
