#include "server/net/proxy_line.hpp"

#include <gtest/gtest.h>

namespace stripecast::tests {
namespace {

using server::ProxyLine;

TEST(ProxyLine, NamesTheViewerOrIsNotOne) {
  const std::vector<std::pair<std::string_view, std::optional<ProxyLine>>> cases{
      {"PROXY TCP4 192.0.2.7 10.0.0.1 5000 80\r\nGET /", ProxyLine{39, "192.0.2.7"}},
      {"PROXY TCP6 ::1 ::2 1 2\r\n", ProxyLine{24, "::1"}},
      {"PROXY UNKNOWN\r\n", ProxyLine{15, ""}},
      {"PROXY UNKNOWN a b 1 2\r\n", ProxyLine{23, ""}},
      {"PROXY TCP4 192.0.2.7", std::nullopt},
      {"GET / HTTP/1.1\r\n", std::nullopt},
      {"", std::nullopt}};
  for (const auto& [input, expected] : cases)
    EXPECT_EQ(server::parse_proxy_line(input), expected) << input;
}

}  // namespace
}  // namespace stripecast::tests
