#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "media/adaptive/presentation.hpp"

namespace stripecast::media {

// One of the files that a master playlist or a manifest leads to. All lie beside it.
struct Part {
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
  };

  Kind kind{};
  TrackId id;
  std::size_t number = 0;  // Of a segment, a key frame or subtitles.

  bool operator==(const Part&) const = default;
};

struct PartName {
  std::string version;
  Part part;
};

// With the excerpt's query. `number` stands in for the part's own, for DASH's templates.
[[nodiscard]] std::string part_url(const Presentation& presentation, const Part& part,
                                   std::string_view number = {});
[[nodiscard]] std::optional<PartName> parse_part_name(std::string_view name);

}  // namespace stripecast::media
