// HLS playlists in which the members of a sequence follow each other, with discontinuities between.
#pragma once

#include <optional>
#include <string>

#include "media/adaptive/sequence.hpp"
#include "media/adaptive/streaming_file.hpp"

namespace stripecast::media {

[[nodiscard]] std::string print_master_playlist(const Sequence& sequence);
// Empty unless MPEG-TS can hold every member.
[[nodiscard]] std::optional<std::string> print_ts_master_playlist(const Sequence& sequence);
// Empty if the master playlists lead to no such `playlist`.
[[nodiscard]] std::optional<std::string> print_media_playlist(const Sequence& sequence,
                                                              const StreamingFile& playlist);

}  // namespace stripecast::media
