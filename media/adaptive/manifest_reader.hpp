// As much of DASH manifests (ISO/IEC 23009-1) as a synthetic viewer needs.
#pragma once

#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "media/adaptive/playlist_reader.hpp"

namespace pugi {
class xml_document;  // NOLINT(readability-identifier-naming)
}

namespace stripecast::media {

struct DashTrack {
  std::string base_url;  // The playlist's URIs are relative to it.
  MediaPlaylist playlist;
  // If set, the track is the one file at `base_url`, and these bytes of it list its segments.
  std::optional<SegmentRange> index;
};

// A static manifest with one period. Throws an InputError for any other.
class DashManifest {
 public:
  DashManifest(std::string_view text, std::string url);

  // Each video, with the first audio. They name tracks as `track` takes them.
  [[nodiscard]] std::vector<ListedVariant> variants() const;
  [[nodiscard]] DashTrack track(std::string_view name) const;

 private:
  std::shared_ptr<pugi::xml_document> document_;
  std::string url_;
};

// The segments in a "sidx" box, which lies at `offset` in their file.
[[nodiscard]] std::vector<PlaylistSegment> read_segment_index(std::string_view box,
                                                              std::uint64_t offset);

}  // namespace stripecast::media
