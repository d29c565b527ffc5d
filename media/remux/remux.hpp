#pragma once

#include <functional>

#include "media/libav/scratch_file.hpp"
#include "media/remux/audio_aligner.hpp"
#include "media/tracks/track_plan.hpp"

namespace stripecast::media {

// What the copying has found in a track.
struct RemuxedTrack {
  AudioRepairs repairs;
  std::uint32_t captions = 0;  // As in Track.
};

// Copies the plan's tracks, in its order, into an MP4 that has its index last and the plan's
// origin as time zero. The same input gives the same bytes. `inspect` sees each packet first, and
// can call the work off by returning false; the result is then empty.
std::vector<RemuxedTrack> remux(InputFile& source, const TrackPlan& plan, const ScratchFile& mp4,
                                const std::function<bool(const AVPacket&)>& inspect);

}  // namespace stripecast::media
