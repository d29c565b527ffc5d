// RTP and RTCP packets (RFC 3550).
#pragma once

#include <array>
#include <chrono>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

namespace stripecast::media {

struct RtpHeader {
  static constexpr std::size_t kSize = 12;

  std::uint8_t payload_type = 0;
  bool marker = false;
  std::uint16_t sequence = 0;
  std::uint32_t timestamp = 0;
  std::uint32_t ssrc = 0;

  bool operator==(const RtpHeader&) const = default;
};

[[nodiscard]] std::array<std::uint8_t, RtpHeader::kSize> print_rtp_header(const RtpHeader& header);
[[nodiscard]] std::optional<RtpHeader> parse_rtp_header(std::string_view packet);

struct SenderReport {
  std::uint32_t ssrc = 0;
  std::chrono::system_clock::time_point wall_time;
  std::uint32_t timestamp = 0;  // The same instant on the stream's clock.
  std::uint32_t packets = 0;
  std::uint32_t octets = 0;
  std::string_view cname;  // Streams that share it are played in step.
  bool has_bye = false;
};

// A compound packet: SR, SDES and perhaps BYE.
[[nodiscard]] std::string print_sender_report(const SenderReport& report);

struct RtcpSummary {
  std::uint32_t sender = 0;
  bool has_bye = false;

  bool operator==(const RtcpSummary&) const = default;
};

// Empty unless `packet` is well-formed RTCP.
[[nodiscard]] std::optional<RtcpSummary> parse_rtcp(std::string_view packet);

}  // namespace stripecast::media
