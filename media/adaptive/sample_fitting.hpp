#pragma once

#include <vector>

#include "media/adaptive/presentation.hpp"

namespace stripecast::media {

// Makes the samples of a first or last segment begin and end with the presentation, as an edit list
// would, which fragments cannot have. What lies outside is dropped, or passes in an instant if a
// decoder needs it. Video that falls short holds its first or last frame. At least one sample
// stays.
void fit_samples(const Presentation& presentation, std::size_t rendition, const Segment& segment,
                 std::vector<Sample>& samples);

}  // namespace stripecast::media
