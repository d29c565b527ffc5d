#pragma once

#include <string>

#include "media/libav/libav.hpp"

namespace stripecast::media {

// A frame of silence that can stand anywhere in such a track. Empty if none can be made.
[[nodiscard]] std::string encode_silent_frame(const AVCodecParameters& codec);

}  // namespace stripecast::media
