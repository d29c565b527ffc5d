#include "media/rtsp/transport.hpp"

#include <fmt/format.h>

#include "support/text.hpp"

namespace stripecast::media {
namespace {

std::optional<RtpPair> parse_pair(std::string_view text, int lowest, int highest) {
  const auto [first, second] = split_once(text, '-');
  const auto rtp = parse_number<std::uint16_t>(first);
  if (!rtp) return std::nullopt;
  const auto rtcp = second.empty() ? *rtp + 1 : parse_number<int>(second);
  if (*rtp < lowest || *rtp > highest || rtcp < lowest || rtcp > highest) return std::nullopt;
  return RtpPair{*rtp, static_cast<std::uint16_t>(*rtcp)};
}

// False if the parameter rules this choice out.
bool apply(std::string_view parameter, Transport& transport) {
  const std::string name = to_lower(split_once(parameter, '=').first);
  const std::string_view value = split_once(parameter, '=').second;
  if (name == "interleaved") {
    transport.interleaved = parse_pair(value, 0, UINT8_MAX);
    return transport.interleaved.has_value();
  }
  if (name == "client_port") transport.client_ports = parse_pair(value, 1, UINT16_MAX);
  if (name == "server_port") transport.server_ports = parse_pair(value, 1, UINT16_MAX);
  if (name == "destination") transport.destination = value;
  if (std::uint32_t ssrc = 0;
      name == "ssrc" &&
      std::from_chars(value.data(), value.data() + value.size(), ssrc, 16).ec == std::errc()) {
    transport.ssrc = ssrc;
  }
  return name != "multicast" &&
         (name != "mode" || to_lower(value).find("play") != std::string::npos);
}

}  // namespace

std::vector<Transport> parse_transports(std::string_view header) {
  std::vector<Transport> transports;
  for (const std::string_view choice : split(header, ',')) {
    const std::string protocol = to_lower(trim(split_once(choice, ';').first));
    Transport transport{.is_tcp = protocol == "rtp/avp/tcp"};
    bool is_usable = transport.is_tcp || protocol == "rtp/avp" || protocol == "rtp/avp/udp";
    for (const std::string_view parameter : split(split_once(choice, ';').second, ';')) {
      is_usable = apply(parameter, transport) && is_usable;
    }
    if (is_usable && (transport.is_tcp || transport.client_ports)) transports.push_back(transport);
  }
  return transports;
}

std::string print_transport(const Transport& transport) {
  std::string text = transport.is_tcp ? "RTP/AVP/TCP;unicast" : "RTP/AVP;unicast";
  const auto add_pair = [&text](std::string_view name, const std::optional<RtpPair>& pair) {
    if (pair) text += fmt::format(";{}={}-{}", name, pair->rtp, pair->rtcp);
  };
  if (!transport.destination.empty()) text += ";destination=" + transport.destination;
  if (!transport.source.empty()) text += ";source=" + transport.source;
  add_pair("interleaved", transport.interleaved);
  add_pair("client_port", transport.client_ports);
  add_pair("server_port", transport.server_ports);
  if (transport.ssrc) text += fmt::format(";ssrc={:08X}", *transport.ssrc);
  return text;
}

}  // namespace stripecast::media
