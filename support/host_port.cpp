#include "support/host_port.hpp"

#include "support/text.hpp"

namespace stripecast {

std::optional<HostPort> parse_host_port(std::string_view text) {
  const bool has_brackets = text.starts_with('[');
  const std::size_t host_end =
      has_brackets ? text.find(']') : std::min(text.find(':'), text.size());
  if (host_end == std::string_view::npos) return std::nullopt;
  HostPort place{
      std::string(has_brackets ? text.substr(1, host_end - 1) : text.substr(0, host_end))};
  const std::string_view rest = text.substr(host_end + (has_brackets ? 1 : 0));
  if (rest.starts_with(':')) place.port = parse_number<std::uint16_t>(rest.substr(1));
  if (!rest.empty() && !place.port) return std::nullopt;
  return place;
}

std::string print_host_port(const HostPort& place) {
  const bool is_ipv6 = place.host.find(':') != std::string::npos;
  const std::string host = is_ipv6 ? "[" + place.host + "]" : place.host;
  return place.port ? host + ":" + std::to_string(*place.port) : host;
}

}  // namespace stripecast
