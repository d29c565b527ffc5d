#pragma once

#include <cstdint>
#include <string_view>

namespace stripecast::media {

// A bit for each of the CEA-608 channels CC1 to CC4 for which a video frame has a command. Captions
// travel before the picture, as ATSC A/53 user data.
[[nodiscard]] std::uint32_t caption_channels_in(std::string_view frame);

}  // namespace stripecast::media
