#pragma once

#include "media/index/outline.hpp"
#include "media/remux/fast_start_mp4.hpp"
#include "media/tracks/track_plan.hpp"

namespace stripecast::media {

// Writes the sample index of an MP4 that remux() made by `plan`, and returns its outline. The
// finished file is indexed, not the source's packets, since the muxer rewrites both bytes and
// times.
[[nodiscard]] Mp4Outline index_mp4(const FastStartMp4& mp4, std::span<const PlannedTrack> plan,
                                   const ScratchFile& index);

}  // namespace stripecast::media
