#include "media/rtp/rtp.hpp"

#include "support/bytes.hpp"

namespace stripecast::media {
namespace {

constexpr int kVersionBits = 0x80;
constexpr int kVersionMask = 0xc0;
constexpr int kSenderReport = 200;
constexpr int kSourceDescription = 202;
constexpr int kBye = 203;
constexpr int kLastRtcpType = 207;

void add_rtcp_packet(std::string& out, int type, int count, std::string body) {
  body.resize((body.size() + 3) / 4 * 4);
  put_number(out, kVersionBits | count, 1);
  put_number(out, type, 1);
  put_number(out, body.size() / 4, 2);
  out += body;
}

std::uint64_t to_ntp(std::chrono::system_clock::time_point time) {
  constexpr std::uint64_t kSecondsFrom1900To1970 = 2'208'988'800;
  const auto seconds = std::chrono::floor<std::chrono::seconds>(time.time_since_epoch());
  const std::uint64_t nanoseconds =
      std::chrono::nanoseconds(time.time_since_epoch() - seconds).count();
  return (seconds.count() + kSecondsFrom1900To1970) << 32 | (nanoseconds << 32) / 1'000'000'000;
}

}  // namespace

std::array<std::uint8_t, RtpHeader::kSize> print_rtp_header(const RtpHeader& header) {
  const auto bytes = [](auto... values) {
    return std::array{static_cast<std::uint8_t>(values)...};
  };
  const auto& [type, marker, sequence, stamp, ssrc] = header;
  return bytes(kVersionBits, (marker ? 0x80 : 0) | type, sequence >> 8, sequence, stamp >> 24,
               stamp >> 16, stamp >> 8, stamp, ssrc >> 24, ssrc >> 16, ssrc >> 8, ssrc);
}

std::optional<RtpHeader> parse_rtp_header(std::string_view packet) {
  ByteReader reader(packet);
  const bool is_rtp = (reader.number(1) & kVersionMask) == kVersionBits;
  const std::uint64_t second = reader.number(1);
  const RtpHeader header{static_cast<std::uint8_t>(second & 0x7f), (second & 0x80) != 0,
                         static_cast<std::uint16_t>(reader.number(2)),
                         static_cast<std::uint32_t>(reader.number(4)),
                         static_cast<std::uint32_t>(reader.number(4))};
  return is_rtp && reader.is_good() ? std::optional(header) : std::nullopt;
}

std::string print_sender_report(const SenderReport& report) {
  constexpr char kCnameItem = 1;
  std::string source;
  put_number(source, report.ssrc, 4);
  std::string counts = source;
  put_number(counts, to_ntp(report.wall_time), 8);
  for (const std::uint32_t value : {report.timestamp, report.packets, report.octets}) {
    put_number(counts, value, 4);
  }
  std::string description = source + kCnameItem + static_cast<char>(report.cname.size());
  description += report.cname;
  description += '\0';

  std::string packet;
  add_rtcp_packet(packet, kSenderReport, 0, counts);
  add_rtcp_packet(packet, kSourceDescription, 1, description);
  if (report.has_bye) add_rtcp_packet(packet, kBye, 1, source);
  return packet;
}

std::optional<RtcpSummary> parse_rtcp(std::string_view packet) {
  std::optional<RtcpSummary> summary;
  for (ByteReader reader(packet); !reader.rest().empty();) {
    const bool has_version = (reader.number(1) & kVersionMask) == kVersionBits;
    const std::uint64_t type = reader.number(1);
    ByteReader body(reader.take(reader.number(2) * 4));
    if (!has_version || type < kSenderReport || type > kLastRtcpType || !reader.is_good()) {
      return std::nullopt;
    }
    if (!summary) summary = {static_cast<std::uint32_t>(body.number(4))};
    if (type == kBye) summary->has_bye = true;
  }
  return summary;
}

}  // namespace stripecast::media
