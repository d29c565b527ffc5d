#pragma once

#include <functional>
#include <span>

#include "media/ingest/scratch_file.hpp"
#include "media/ingest/source.hpp"

namespace stripecast::media {

// Copies the `streams` of the source, in that order, into an MP4 that has its index first and
// starts at time zero. The same input gives the same bytes. `progress` gets fractions of one.
void remux(Source& source, std::span<const int> streams, const ScratchFile& mp4,
           const std::function<void(double)>& progress);

}  // namespace stripecast::media
