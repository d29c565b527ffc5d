// Session descriptions (RFC 4566).
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "media/index/outline.hpp"

namespace stripecast::media {

[[nodiscard]] std::uint8_t payload_type(const Mp4Outline& outline, std::size_t track);

// A track's control URL, relative to the clip's: "track1" for the first.
[[nodiscard]] std::string control_name(std::size_t track);
[[nodiscard]] std::optional<std::size_t> parse_control_name(std::string_view name);

// `title` must be a single line.
[[nodiscard]] std::string print_sdp(const Mp4Outline& outline, std::string_view title,
                                    std::uint64_t version, bool is_ipv6);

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
