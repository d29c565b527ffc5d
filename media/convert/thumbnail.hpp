#pragma once

#include <cstdint>
#include <string>

#include "media/libav/scratch_file.hpp"
#include "media/time.hpp"

namespace stripecast::media {

// A JPEG of the first frame at or after `time` in a fragmented MP4 of one track: upright, with
// square pixels, and no wider than `width`.
[[nodiscard]] std::string make_thumbnail(const ScratchFile& video, bool is_hdr, MediaTime time,
                                         std::uint32_t width);

}  // namespace stripecast::media
