#pragma once

#include "media/index/outline.hpp"
#include "media/libav/scratch_file.hpp"

namespace stripecast::media {

// Writes the sample index of an MP4 that remux() made, and returns its outline. The finished file
// is indexed, not the source's packets, since the muxer rewrites both bytes and times.
[[nodiscard]] Mp4Outline index_mp4(const ScratchFile& mp4, const ScratchFile& index);

}  // namespace stripecast::media
