#pragma once

#include <functional>

#include "media/libav/scratch_file.hpp"
#include "media/tracks/track_plan.hpp"

namespace stripecast::media {

// Copies the plan's tracks, in its order, into an MP4 that has its index first and the plan's
// origin as time zero. The same input gives the same bytes. `progress` gets fractions of one.
void remux(InputFile& source, const TrackPlan& plan, const ScratchFile& mp4,
           const std::function<void(double)>& progress);

}  // namespace stripecast::media
