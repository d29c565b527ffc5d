#include "media/rtsp/rtp_info.hpp"

#include <fmt/format.h>

#include "support/text.hpp"

namespace stripecast::media {

std::string print_rtp_info(std::span<const RtpInfo> streams) {
  // No spaces: ExoPlayer would drop the header, and seeking with it.
  std::string header;
  for (const RtpInfo& stream : streams) {
    header += fmt::format("{}url={};seq={};rtptime={}", header.empty() ? "" : ",", stream.url,
                          stream.sequence, stream.timestamp);
  }
  return header;
}

std::vector<RtpInfo> parse_rtp_info(std::string_view header) {
  std::vector<RtpInfo> streams;
  for (const std::string_view part : split(header, ',')) {
    RtpInfo& stream = streams.emplace_back();
    for (const std::string_view parameter : split(part, ';')) {
      const auto [name, value] = split_once(parameter, '=');
      if (name == "url") stream.url = value;
      if (name == "seq") stream.sequence = parse_number<std::uint16_t>(value).value_or(0);
      if (name == "rtptime") stream.timestamp = parse_number<std::uint32_t>(value).value_or(0);
    }
  }
  return streams;
}

}  // namespace stripecast::media
