// The head of a stored MP4 is all up to the end of its moov box. With another head, the same
// samples make a file that says other things of itself.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>

#include "media/description.hpp"

namespace stripecast::media {

// How many of the first bytes of a stored MP4 tell the size of its head.
inline constexpr std::size_t kHeadProbeBytes = 256;

[[nodiscard]] std::uint64_t size_of_head(std::string_view first_bytes);

// What to put in place of the `head`, so that the file has this title, text and chapters.
[[nodiscard]] std::string retag(std::string_view head, const Description& description,
                                MediaTime duration);

}  // namespace stripecast::media
