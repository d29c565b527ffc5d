#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

namespace stripecast {

struct HostPort {
  std::string host;  // An IPv6 address has no brackets here.
  std::optional<std::uint16_t> port;

  bool operator==(const HostPort&) const = default;
};

// "host", "host:80", ":80" or "[::1]:80".
[[nodiscard]] std::optional<HostPort> parse_host_port(std::string_view text);
[[nodiscard]] std::string print_host_port(const HostPort& place);

}  // namespace stripecast
