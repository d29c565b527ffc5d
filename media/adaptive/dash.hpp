#pragma once

#include <string>

#include "media/adaptive/presentation.hpp"
#include "media/adaptive/sequence.hpp"

namespace stripecast::media {

// A static MPD (ISO/IEC 23009-1) over the same segments as HLS.
[[nodiscard]] std::string print_mpd(const Presentation& presentation);

// With a period for each member.
[[nodiscard]] std::string print_mpd(const Sequence& sequence);

}  // namespace stripecast::media
