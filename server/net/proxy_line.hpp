#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "support/text.hpp"

namespace stripecast::server {

inline constexpr std::size_t kMaxProxyLine = 107;

// Version 1 of HAProxy's PROXY protocol: "PROXY TCP4 VIEWER PROXY PORT PORT".
struct ProxyLine {
  std::size_t size = 0;
  std::string address;  // Empty if the proxy speaks for itself.

  bool operator==(const ProxyLine&) const = default;
};

[[nodiscard]] inline std::optional<ProxyLine> parse_proxy_line(std::string_view input) {
  const std::size_t end = input.find("\r\n");
  if (!input.starts_with("PROXY ") || end == std::string_view::npos) return std::nullopt;
  const std::vector<std::string_view> words = split(input.substr(0, end), ' ');
  return ProxyLine{end + 2,
                   std::string(words.size() == 6 && words[1].starts_with("TCP") ? words[2] : "")};
}

}  // namespace stripecast::server
