// What libavformat gives no access to, in the MP4 files that it has written for us.
#pragma once

#include <optional>
#include <vector>

#include "media/index/outline.hpp"
#include "media/libav/scratch_file.hpp"

namespace stripecast::media {

inline constexpr std::uint32_t kMovieTimescale = 90'000;

// Ends each track at its entry of `ends`, if it has one, by shortening its edit list.
void trim_tracks(const ScratchFile& mp4, const std::vector<std::optional<MediaTime>>& ends);
// Fills in each track's sample description and geometry.
void copy_track_boxes(const ScratchFile& mp4, std::vector<Track>& tracks);

}  // namespace stripecast::media
