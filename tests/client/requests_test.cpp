#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include "client/load/net/request_headers.hpp"
#include "client/load/players/variant_chooser.hpp"

namespace stripecast::client {
namespace {

std::string header_for(const RequestHeaders& headers, std::string_view url, std::string_view name) {
  const HeaderList list = headers.for_url(url);
  const auto found = std::ranges::find(list, name, &HeaderList::value_type::first);
  return found == list.end() ? "" : found->second;
}

TEST(RequestHeaders, KeepsCredentialsToTheServerThatWasNamed) {
  const HeaderList given{{"Cookie", "a=1"}, {"Referer", "there"}};
  const Target target{"http://films.example/a.m3u8", "Bearer secret"};
  const RequestHeaders headers(given, target);
  for (const auto& [url, is_own] : {std::pair("http://films.example/b", true),
                                    {"https://films.example/b", true},
                                    {"http://films.example:81/b", false},
                                    {"https://other.example/b", false}}) {
    EXPECT_EQ(header_for(headers, url, "Authorization"), is_own ? "Bearer secret" : "") << url;
    EXPECT_EQ(header_for(headers, url, "Cookie"), is_own ? "a=1" : "") << url;
    EXPECT_EQ(header_for(headers, url, "Referer"), "there") << url;
  }
}

TEST(RequestHeaders, SendsACookieBackWhereItBelongs) {
  struct Case {
    const char* attributes;
    const char* url;
    bool is_sent;
  };
  const HeaderList none;
  const Target target;
  for (const Case& each :
       std::vector<Case>{{"", "http://www.films.example/a/c", true},
                         {"", "http://www.films.example/ab", false},
                         {"; path=/", "http://www.films.example:81/ab", true},
                         {"; Path=/", "http://cdn.films.example/a/c", false},
                         {"; Domain=.films.example", "http://cdn.films.example/a/c", true},
                         {"; Domain=other.example", "http://other.example/a/c", false},
                         {"; Secure", "http://www.films.example/a/c", false},
                         {"; Secure", "https://www.films.example/a/c", true},
                         {"; Max-Age=0", "http://www.films.example/a/c", false}}) {
    RequestHeaders headers(none, target);
    for (const std::string value : {"k=old", "k=new"})
      headers.set_cookie("http://www.films.example/a/b", value + each.attributes);
    EXPECT_EQ(header_for(headers, each.url, "Cookie"), each.is_sent ? "k=new" : "")
        << each.attributes << each.url;
  }
}

TEST(Redirect, LeadsWhereABrowserWouldGo) {
  for (const auto& [location, url] : {std::pair("c d#e", "http://x/a/c%20d"),
                                      {"/c", "http://x/c"},
                                      {"?q", "http://x/a/b?q"},
                                      {"//y/c", "http://y/c"},
                                      {"https://y/c", "https://y/c"}})
    EXPECT_EQ(follow_redirect("http://x/a/b?p", location, 0), url);
  for (const char* location : {"", "file:///etc/passwd", "rtsp://x/a"})
    EXPECT_THROW(std::ignore = follow_redirect("http://x/a", location, 0), std::runtime_error);
}

TEST(VariantChooser, GoesUpWithCareAndDownAtOnce) {
  const std::vector<media::ListedVariant> variants{{2e6}, {1e6}, {8e6}};
  VariantChooser chooser({});
  EXPECT_EQ(chooser.choose(variants), 0);
  chooser.note_download(1'000'000, 0.1);
  EXPECT_EQ(chooser.choose(variants), 2);
  chooser.note_download(1'000'000, 20);
  EXPECT_EQ(chooser.choose(variants), 1);
  chooser.note_download(1'000'000, 0.1);
  EXPECT_EQ(chooser.choose(variants), 1);

  for (const auto& [name, number] : {std::pair("lowest", 1), {"highest", 2}, {"0", 0}})
    EXPECT_EQ(VariantChooser(parse_variant_choice(name).value()).choose(variants), number);
}

}  // namespace
}  // namespace stripecast::client
