#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace stripecast::media {

// Two ports or two channels: one for RTP and one for RTCP.
struct RtpPair {
  std::uint16_t rtp = 0;
  std::uint16_t rtcp = 0;

  bool operator==(const RtpPair&) const = default;
};

// One unicast choice of the Transport header (RFC 2326, 12.39).
struct Transport {
  bool is_tcp = false;
  std::optional<RtpPair> interleaved;
  std::optional<RtpPair> client_ports;
  std::optional<RtpPair> server_ports;
  std::string destination;
  std::optional<std::uint32_t> ssrc;
  std::string source;  // Where the packets come from, if that is not where the reply does.

  bool operator==(const Transport&) const = default;
};

// The choices in the order of preference, without those that are malformed or not unicast RTP/AVP.
[[nodiscard]] std::vector<Transport> parse_transports(std::string_view header);
[[nodiscard]] std::string print_transport(const Transport& transport);

}  // namespace stripecast::media
