#pragma once

#include <string>
#include <vector>

#include "media/ingest/source.hpp"

namespace stripecast::media {

// What becomes of each of a source's streams.
struct TrackPlan {
  std::vector<int> streams;  // To store: the picture, the default sound, then the other sound.
  std::vector<std::string> notes;  // For the user, on all that is not stored as it is.
};

// Throws if the source has nothing that can be stored.
[[nodiscard]] TrackPlan plan_tracks(const Source& source);

}  // namespace stripecast::media
