// As much of HLS playlists (RFC 8216) as a synthetic viewer needs.
#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "media/time.hpp"

namespace stripecast::media {

struct PlaylistSegment {
  MediaTime duration{};
  std::string uri;

  bool operator==(const PlaylistSegment&) const = default;
};

struct MediaPlaylist {
  std::string map_uri;  // Empty if the segments need none.
  std::vector<PlaylistSegment> segments;
};

// The URIs of the first variant and, if it is separate, of the default audio. Empty for a media
// playlist.
[[nodiscard]] std::vector<std::string> read_master_playlist(std::string_view text);
[[nodiscard]] MediaPlaylist read_media_playlist(std::string_view text);

}  // namespace stripecast::media
