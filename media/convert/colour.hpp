#pragma once

#include <string>
#include <string_view>

#include "media/libav/libav.hpp"

namespace stripecast::media {

// How ffmpeg is to bring a source's colours into 8-bit 4:2:0 of limited range, and tag them. Tags
// that the source lacks are filled in as players would, before scaling can mislead them.
struct ColourConversion {
  std::string first_filters;  // Before all others; empty, or with a comma at its end.
  std::string scale_options;
  std::string last_filters;
};

[[nodiscard]] ColourConversion plan_colours(const AVCodecParameters& source, bool maps_hdr_to_sdr);

}  // namespace stripecast::media
