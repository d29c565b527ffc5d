// What libavformat gives no access to, in the MP4 files that it has written for us.
#pragma once

#include <optional>
#include <vector>

#include "media/index/outline.hpp"
#include "media/libav/scratch_file.hpp"

namespace stripecast::media {

inline constexpr std::uint32_t kMovieTimescale = 90'000;

struct PlacedBox {
  std::uint64_t offset = 0;
  std::string bytes;  // With its header.
};

// The first of that type that is in no other box. Throws if there is none.
[[nodiscard]] PlacedBox read_top_box(const ScratchFile& mp4, std::string_view type);

// Ends each track at its entry of `ends`, if it has one, by shortening its edit list.
void trim_tracks(const ScratchFile& mp4, const std::vector<std::optional<MediaTime>>& ends);
// For profile 5, which is no plain HEVC. The muxer does not know its tag.
void mark_as_dolby_vision(const ScratchFile& mp4);

// Fills in each track's sample description and geometry.
void copy_track_boxes(const ScratchFile& mp4, std::vector<Track>& tracks);

}  // namespace stripecast::media
