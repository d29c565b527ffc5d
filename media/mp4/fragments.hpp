// Fragmented MP4 for HLS and DASH, one track to a stream. There are no edit lists, which players
// treat differently: all tracks are shifted alike, far enough that no time is negative.
#pragma once

#include <cstdint>
#include <span>
#include <string>

#include "media/index/outline.hpp"
#include "media/index/sample.hpp"

namespace stripecast::media {

[[nodiscard]] std::string print_init_segment(const Track& track);

// All of a fragment that comes before the bytes of its `samples`, of which there must be some.
[[nodiscard]] std::string print_fragment_head(const Track& track, std::span<const Sample> samples,
                                              std::size_t number, MediaTime shift);
[[nodiscard]] std::uint64_t fragment_head_size(std::uint64_t samples);

}  // namespace stripecast::media
