#include <gtest/gtest.h>

#include "support/encoding.hpp"
#include "support/host_port.hpp"
#include "support/quantity.hpp"
#include "support/url.hpp"

namespace stripecast::media {
namespace {

using namespace std::chrono_literals;

template <typename Value>
using Table = std::vector<std::pair<std::string_view, std::optional<Value>>>;

TEST(Quantity, ParsesSizes) {
  const Table<std::uint64_t> cases{{"4096", 4096},    {"64KiB", 65'536}, {"1.5M", 1'572'864},
                                   {"10 MB", 10e6},   {"1gib", 1 << 30}, {"", {}},
                                   {"-1", {}},        {"MiB", {}},       {"1.2.3K", {}},
                                   {"3 parsecs", {}}, {"99999999P", {}}};
  for (const auto& [text, size] : cases) EXPECT_EQ(parse_size(text), size) << text;
}

TEST(Quantity, ParsesDurationsAndClockTimes) {
  const Table<std::chrono::microseconds> durations{
      {"250ms", 250ms}, {"1.5s", 1500ms}, {"2m", 2min}, {"3", 3s}, {"soon", {}}, {"99999999h", {}}};
  for (const auto& [text, time] : durations) EXPECT_EQ(parse_duration(text), time) << text;
  const Table<std::chrono::microseconds> times{
      {"90.5", 90500ms}, {"1:30", 90s},   {"1:00:01.25", 3601250ms},
      {"1::2", {}},      {"1:2:3:4", {}}, {"nan", {}},
      {"1e9", {}},       {"", {}}};
  for (const auto& [text, time] : times) EXPECT_EQ(parse_clock_time(text), time) << text;
}

TEST(Quantity, Prints) {
  EXPECT_EQ(print_size(512), "512 B");
  EXPECT_EQ(print_size(7'549'747), "7.2 MiB");
  EXPECT_EQ(print_clock_time(59.7), "1:00");
  EXPECT_EQ(print_clock_time(3723), "1:02:03");
}

TEST(Encoding, KeepsNamesIntactInUrlsAndPages) {
  EXPECT_EQ(percent_encode("a/Café #1 50%+b"), "a/Caf%C3%A9%20%231%2050%25%2Bb");
  EXPECT_EQ(percent_decode("a/Caf%C3%a9%20%231%2050%25+b"), "a/Café #1 50%+b");
  EXPECT_EQ(percent_decode("50% %zz %-1 %4"), "50% %zz %-1 %4");
  EXPECT_EQ(escape_markup("<a b=\"&\">"), "&#60;a b=&#34;&#38;&#34;&#62;");
  EXPECT_TRUE(is_utf8("東京"));
  EXPECT_FALSE(is_utf8("caf\xe9"));
}

TEST(HostPort, ParsesAndPrints) {
  const Table<HostPort> cases{{"example.org", HostPort{"example.org"}},
                              {":80", HostPort{"", 80}},
                              {"[::1]:8554", HostPort{"::1", 8554}},
                              {"host:99999", {}},
                              {"::1", {}},
                              {"[::1", {}}};
  for (const auto& [text, place] : cases) {
    EXPECT_EQ(parse_host_port(text), place) << text;
    EXPECT_TRUE(!place || print_host_port(*place) == text) << text;
  }
}

TEST(Url, Splits) {
  EXPECT_EQ(split_url("rtsp://h:1/a b/c?x=1?"), (Url{"rtsp", "h:1", "/a b/c", "x=1?"}));
  EXPECT_EQ(split_url("/clips/http://x"), (Url{"", "", "/clips/http://x", ""}));
  EXPECT_EQ(split_url("http://h"), (Url{"http", "h", "", ""}));
}

}  // namespace
}  // namespace stripecast::media
