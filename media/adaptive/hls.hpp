// HLS playlists (RFC 8216).
#pragma once

#include <optional>
#include <string>

#include "media/adaptive/streaming_file.hpp"

namespace stripecast::media {

// With fragmented MP4 segments.
[[nodiscard]] std::string print_master_playlist(const Presentation& presentation);
// With MPEG-TS segments. Empty if no rendition has codecs that those can hold.
[[nodiscard]] std::optional<std::string> print_ts_master_playlist(const Presentation& presentation);
// `playlist` is a part of one of the playlist kinds.
[[nodiscard]] std::string print_media_playlist(const Presentation& presentation,
                                               const StreamingFile& playlist);

}  // namespace stripecast::media
