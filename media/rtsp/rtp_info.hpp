#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace stripecast::media {

// One stream's part of the RTP-Info header (RFC 2326, 12.33).
struct RtpInfo {
  std::string url;
  std::uint16_t sequence = 0;   // Of the next packet.
  std::uint32_t timestamp = 0;  // Of the start of the Range.

  bool operator==(const RtpInfo&) const = default;
};

[[nodiscard]] std::string print_rtp_info(std::span<const RtpInfo> streams);
[[nodiscard]] std::vector<RtpInfo> parse_rtp_info(std::string_view header);

}  // namespace stripecast::media
