// As much of HLS playlists (RFC 8216) as a synthetic viewer needs.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "media/time.hpp"

namespace stripecast::media {

// The part of a file that a segment is.
struct SegmentRange {
  std::uint64_t first = 0;
  std::uint64_t size = 0;

  bool operator==(const SegmentRange&) const = default;
};

struct PlaylistSegment {
  MediaTime duration{};
  std::string uri;
  std::optional<SegmentRange> range;

  bool operator==(const PlaylistSegment&) const = default;
};

struct MediaPlaylist {
  std::optional<PlaylistSegment> initialization;  // If the segments need one.
  std::vector<PlaylistSegment> segments;
};

// One of the bit rates on offer. Its tracks are named by the URIs of their playlists.
struct ListedVariant {
  double bits_per_second = 0;
  std::string video;
  std::string audio;  // Empty unless it is separate.

  bool operator==(const ListedVariant&) const = default;
};

// In the playlist's order, each with its default audio. Empty for a media playlist.
[[nodiscard]] std::vector<ListedVariant> read_master_playlist(std::string_view text);
[[nodiscard]] MediaPlaylist read_media_playlist(std::string_view text);

}  // namespace stripecast::media
