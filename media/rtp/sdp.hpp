// Session descriptions (RFC 4566).
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "media/index/outline.hpp"
#include "media/rtsp/npt_range.hpp"

namespace stripecast::media {

[[nodiscard]] std::uint8_t payload_type(const Mp4Outline& outline, std::size_t track);

struct TrackControl {
  std::size_t rendition = 0;
  std::size_t track = 0;

  bool operator==(const TrackControl&) const = default;
};

// A track's control URL, relative to the clip's: "track1" for the first, and "rendition2-track1"
// for that of another rendition.
[[nodiscard]] std::string control_name(TrackControl control);
[[nodiscard]] std::optional<TrackControl> parse_control_name(std::string_view name);

// `title` must be a single line.
[[nodiscard]] std::string print_sdp(const Mp4Outline& outline, std::string_view title,
                                    std::uint64_t version, bool is_ipv6, std::size_t rendition = 0,
                                    std::optional<NptRange> range = {});

// As much of a description as a synthetic viewer needs.
struct SdpSummary {
  struct Stream {
    std::string control;
    std::uint32_t clock_rate = 0;

    bool operator==(const Stream&) const = default;
  };

  std::optional<MediaTime> duration;
  std::vector<Stream> streams;
};

[[nodiscard]] SdpSummary parse_sdp(std::string_view sdp);

}  // namespace stripecast::media
