// Each writes a file that is then remuxed like any other. `progress` gets fractions of one.
#pragma once

#include <functional>

#include "media/index/outline.hpp"
#include "media/libav/scratch_file.hpp"
#include "media/tracks/track_plan.hpp"

namespace stripecast::media {

// The plan's tracks, in its order: as H.264 or AAC where it says so, and otherwise as they are.
void convert(const InputFile& source, const TrackPlan& plan, const ScratchFile& output,
             const std::function<void(double)>& progress);

// The same as a transport stream, in which the video and each audio track have fixed PIDs.
void convert_to_ts(const InputFile& source, std::span<const PlannedTrack> tracks,
                   const ScratchFile& output);

// The main rendition's video as H.264 for any browser, with `short_side` pixels on its shorter
// side and the same key frames; and its default audio.
void encode_rendition(const ScratchFile& main, const Mp4Outline& outline, std::uint32_t short_side,
                      const ScratchFile& output, const std::function<void(double)>& progress);

}  // namespace stripecast::media
