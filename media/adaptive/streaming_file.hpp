#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "media/adaptive/presentation.hpp"

namespace stripecast::media {

// One of the files that a master playlist or a manifest leads to. All lie beside it.
struct StreamingFile {
  enum class Kind : std::uint8_t {
    kPlaylist,
    kInit,
    kSegment,
    kKeyFramePlaylist,
    kKeyFrame,
    kTsPlaylist,
    kTsSegment,
    kSubtitlePlaylist,
    kHlsSubtitles,
    kDashSubtitles,
    kSecret,  // The key of encrypted segments.
    kChapters,
    kHold,  // Asking for it keeps this version of the clip available.
  };

  Kind kind{};
  TrackId id;
  std::size_t number = 0;  // Of a segment, a key frame or subtitles.

  // It goes by the version of the text, not that of the media.
  [[nodiscard]] bool is_text() const;
  bool operator==(const StreamingFile&) const = default;
};

struct StreamingFileName {
  std::string version;
  StreamingFile part;
};

// With the excerpt's query. `number` stands in for the part's own, for DASH's templates.
[[nodiscard]] std::string streaming_file_url(const Presentation& presentation,
                                             const StreamingFile& part,
                                             std::string_view number = {});
// For one that belongs to no single clip.
[[nodiscard]] std::string streaming_file_url(const Versions& versions, std::string_view key_name,
                                             const StreamingFile& part);
[[nodiscard]] std::optional<StreamingFileName> parse_streaming_file_name(std::string_view name);

}  // namespace stripecast::media
