// Fragmented MP4 for HLS and DASH, one track to a stream. There are no edit lists, which players
// treat differently: all tracks are shifted alike, far enough that no time is negative.
#pragma once

#include <cstdint>
#include <span>
#include <string>

#include "media/adaptive/presentation.hpp"
#include "media/index/outline.hpp"
#include "media/index/sample.hpp"

namespace stripecast::media {

[[nodiscard]] std::string print_init_segment(const Track& track, std::uint32_t timescale);

// All of a fragment that comes before the bytes of its `samples`, of which there must be some.
[[nodiscard]] std::string print_fragment_head(std::uint32_t timescale,
                                              std::span<const Sample> samples, std::size_t number,
                                              MediaTime shift);
// The same for a `segment` of a presentation. In a sequence it ends with the video's parameter
// sets, for players that take those only from the first member's init segment.
[[nodiscard]] std::string print_fragment_head(const Presentation& presentation, TrackId id,
                                              const Segment& segment,
                                              std::span<const Sample> samples, std::size_t number);
[[nodiscard]] std::uint64_t fragment_head_size(std::uint64_t samples);

}  // namespace stripecast::media
