#pragma once

// JPEGs that are upright, have square pixels, and are no wider than `width`.

#include <string>

#include "media/index/outline.hpp"
#include "media/libav/scratch_file.hpp"

namespace stripecast::media {

// Of the first frame at or after `time` in a fragmented MP4 of that one track.
[[nodiscard]] std::string make_thumbnail(const ScratchFile& video, const Track& track,
                                         MediaTime time, std::uint32_t width);

// Of a picture in JPEG, PNG, WebP or BMP. Throws if it is none.
[[nodiscard]] std::string make_thumbnail(const ScratchFile& picture, std::uint32_t width);

// Throws unless a thumbnail can be made of it.
void check_picture(std::string_view picture, const std::filesystem::path& scratch_folder);

}  // namespace stripecast::media
