// Both write an MP4 that is then remuxed like any other. `progress` gets fractions of one.
#pragma once

#include <functional>

#include "media/index/outline.hpp"
#include "media/ingest/track_plan.hpp"
#include "media/libav/scratch_file.hpp"

namespace stripecast::media {

// The plan's tracks, in its order: as H.264 or AAC where it says so, and otherwise as they are.
void convert(const Source& source, const TrackPlan& plan, const ScratchFile& output,
             const std::function<void(double)>& progress);

// The main rendition's picture as H.264 for any browser, with `short_side` pixels on its shorter
// side and the same key frames; and its default sound.
void encode_rendition(const ScratchFile& main, const Outline& outline, std::uint32_t short_side,
                      const ScratchFile& output, const std::function<void(double)>& progress);

}  // namespace stripecast::media
