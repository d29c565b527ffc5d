#pragma once

#include <cstdint>
#include <string_view>

#include "media/index/timeline.hpp"

namespace stripecast::media {

// The timeline of anybody's MP4, from its `moov` box alone. Throws if that lists no samples.
[[nodiscard]] Timeline read_mp4_timeline(std::string_view moov, std::uint64_t file_size);

}  // namespace stripecast::media
