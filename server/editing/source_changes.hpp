#pragma once

#include <string>
#include <vector>

#include "server/editing/clip_edit.hpp"

namespace stripecast::server {

// The edit that brings a clip up to date with the files beside its source. `before` is what the
// clip has of them, and `now` what they are. A file that has gone changes nothing.
[[nodiscard]] ClipEdit edit_for_sidecars(const media::Sidecars& sidecars,
                                         const SourceFingerprints& before,
                                         const SourceFingerprints& now,
                                         std::vector<std::string>& notes);

}  // namespace stripecast::server
