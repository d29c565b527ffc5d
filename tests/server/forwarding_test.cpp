#include "server/net/forwarding.hpp"

#include <fmt/format.h>
#include <gtest/gtest.h>

#include <array>

namespace stripecast::tests {
namespace {

using boost::asio::ip::make_address;

std::string source_of(const std::string& headers) try {
  std::string input = "GET / HTTP/1.1\r\n" + headers + "\r\n\r\n";
  const server::RequestSource source = read_forwarding(
      server::take_http_request(input).value(), {make_address("10.0.0.2"), false, "own", "/own"},
      std::array{make_address("10.0.0.2"), make_address("10.0.0.3")});
  return fmt::format("{} {}://{}{}", source.address.to_string(),
                     source.is_secure ? "https" : "http", source.host, source.base_path);
} catch (const server::HttpError&) {
  return "refused";
}

TEST(Forwarding, TakesOnlyTheWordOfProxies) {
  const std::vector<std::pair<std::string, std::string>> cases{
      {"Accept: */*", "10.0.0.2 http://own/own"},
      {"X-Forwarded-For: 192.0.2.1\r\nX-Forwarded-Proto: HTTPS\r\nX-Forwarded-Host: "
       "a.example:8443\r\nX-Forwarded-Prefix: /v/",
       "192.0.2.1 https://a.example:8443/v"},
      {"X-Forwarded-For: 192.0.2.66, 192.0.2.1, 10.0.0.3", "192.0.2.1 http://own/own"},
      {"X-Forwarded-For: 192.0.2.66\r\nx-forwarded-for: 192.0.2.1:5000",
       "192.0.2.1 http://own/own"},
      {"X-Forwarded-For: 2001:db8::1", "2001:db8::1 http://own/own"},
      {"X-Forwarded-For: ::ffff:192.0.2.1", "192.0.2.1 http://own/own"},
      {"X-Forwarded-For: 192.0.2.66, unknown", "10.0.0.2 http://own/own"},
      {"X-Forwarded-For: 192.0.2.1\r\nForwarded: for=192.0.2.66;host=b.example",
       "192.0.2.1 http://own/own"},
      {R"(Forwarded: For="[2001:db8::1]:4711"; proto=https;host="a.example:1")",
       "2001:db8::1 https://a.example:1/own"},
      {"Forwarded: for=192.0.2.66;host=b.example, for=192.0.2.1;proto=https;host=a.example, "
       "for=10.0.0.3;proto=http",
       "192.0.2.1 https://a.example/own"},
      {R"(Forwarded: for=192.0.2.66;host=", for=192.0.2.1)", "192.0.2.1 http://own/own"},
      {"Forwarded: for=_hidden;proto=https", "10.0.0.2 https://own/own"},
      {"X-Forwarded-Prefix: /", "10.0.0.2 http://own"},
      {"X-Forwarded-Prefix: //b.example", "refused"},
      {R"(X-Forwarded-Prefix: /"><script>)", "refused"},
      {"X-Forwarded-Prefix: /a/../b", "refused"},
      {"X-Forwarded-Host: a.example/path", "refused"},
      {"X-Forwarded-Proto: javascript", "refused"}};
  for (const auto& [headers, expected] : cases) EXPECT_EQ(source_of(headers), expected) << headers;
}

}  // namespace
}  // namespace stripecast::tests
