#pragma once

#include <string>

#include "media/adaptive/presentation.hpp"

namespace stripecast::media {

// A static MPD (ISO/IEC 23009-1) over the same segments as HLS.
[[nodiscard]] std::string print_mpd(const Presentation& presentation);

}  // namespace stripecast::media
