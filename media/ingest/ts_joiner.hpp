#pragma once

#include <optional>

#include "media/ingest/ingest.hpp"

namespace stripecast::media {

// A copy of a transport stream in which all parts have the same PIDs and codecs. Empty if they have
// anyway. `notes` gets what was done.
[[nodiscard]] std::optional<ScratchFile> join_ts_parts(const std::filesystem::path& file,
                                                       const IngestOptions& options,
                                                       std::vector<std::string>& notes);

}  // namespace stripecast::media
