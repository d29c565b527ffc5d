#pragma once

#include <optional>
#include <string>
#include <vector>

#include "media/libav/input_file.hpp"

namespace stripecast::media {

struct PlannedTrack {
  int stream = 0;
  bool is_converted = false;
  std::optional<MediaTime> end;  // Where an edit list stops it early, counted from the origin.
};

// What becomes of each of a source's streams.
struct TrackPlan {
  std::vector<PlannedTrack> tracks;  // The video, the default audio, then the other audio.
  std::vector<int> subtitle_streams;
  MediaTime time_zero{};                 // The source's time that becomes zero.
  std::vector<std::string> conversions;  // Why each converted track is.
  std::vector<std::string> notes;        // On the tracks that are left out.
};

// Throws if the source has nothing that can be stored.
[[nodiscard]] TrackPlan plan_tracks(const InputFile& source);

}  // namespace stripecast::media
