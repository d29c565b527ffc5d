#include <gtest/gtest.h>

#include "server/clips/clip_name.hpp"
#include "server/http/conditional.hpp"
#include "server/http/views/player_hints.hpp"

namespace stripecast::server {
namespace {

using namespace std::chrono_literals;

HttpRequest request_with(const std::string& headers, const std::string& start = "GET /") {
  std::string text = start + " HTTP/1.1\r\n" + headers + "\r\n\r\n";
  return take_http_request(text).value();
}

TEST(SelectBytes, FollowsRfc9110) {
  struct Case {
    const char* headers;
    int status;
    std::uint64_t begin = 0;
    std::uint64_t end = 0;
  };
  const std::vector<Case> cases{{"A: b", 200, 0, 100},
                                {"Range: bytes=0-1", 206, 0, 2},
                                {"range: bytes=10-", 206, 10, 100},
                                {"Range: bytes=-10", 206, 90, 100},
                                {"Range: bytes=-1000", 206, 0, 100},
                                {"Range: bytes=99-99999999999999999999999", 206, 99, 100},
                                {"Range: bytes=100-", 416},
                                {"Range: bytes=99999999999999999999999-", 416},
                                {"Range: bytes=-0", 416},
                                {"Range: bytes=5-4", 200, 0, 100},
                                {"Range: bytes=0-1,5-6", 200, 0, 100},
                                {"Range: bytes=-", 200, 0, 100},
                                {"Range: pages=0-1", 200, 0, 100},
                                {"Range: bytes=5-\r\nIf-Range: \"tag\"", 206, 5, 100},
                                {"Range: bytes=5-\r\nIf-Range: W/\"tag\"", 200, 0, 100},
                                {"Range: bytes=500-\r\nIf-Range: \"old\"", 200, 0, 100},
                                {"Range: bytes=500-\r\nIf-None-Match: \"a\", W/\"tag\"", 304},
                                {"If-None-Match: *", 304},
                                {"If-None-Match: \"old\"", 200, 0, 100},
                                {"If-Match: \"tag\"", 200, 0, 100},
                                {"If-Match: \"old\"", 412}};
  for (const Case& each : cases) {
    RangeResponse selection;
    try {
      selection = select_bytes(request_with(each.headers), {"video/mp4", 100, "\"tag\""});
    } catch (const HttpError& error) {
      selection.head = error.head();
    }
    EXPECT_EQ(static_cast<int>(selection.head.status), each.status) << each.headers;
    EXPECT_EQ(std::pair(selection.begin, selection.end), std::pair(each.begin, each.end))
        << each.headers;
  }
}

TEST(HttpRequest, IsTakenWholeAndDecoded) {
  const std::string text = "GET /a%20b+c?x=1%262&y HTTP/1.0\r\nHost: h\r\n\r\n";
  for (std::size_t size = 0; size < text.size(); ++size) {
    std::string part = text.substr(0, size);
    EXPECT_FALSE(take_http_request(part)) << size;
  }
  std::string input = text + "NEXT";
  const HttpRequest request = take_http_request(input).value();
  EXPECT_EQ(input, "NEXT");
  EXPECT_EQ(request.path, "/a b+c");
  EXPECT_EQ(request.parameter("x"), "1&2");
  EXPECT_EQ(request.header("HOST"), "h");
  EXPECT_FALSE(request.keeps_alive);
}

TEST(PlayerHints, ComeFromCmcdOrTheCookie) {
  EXPECT_EQ(read_player_hints(request_with("Cookie: a=b; stripecast_viewer=c")), PlayerHints{"c"});
  EXPECT_EQ(read_player_hints(request_with("A: b", "GET /?CMCD=bl%3D2100%2Cbs%2Csid%3D%22s%22")),
            (PlayerHints{"\"s\"", 2100ms, true}));
  EXPECT_EQ(read_player_hints(request_with("CMCD-Request: dl=500,bl=1000")),
            (PlayerHints{"", 500ms}));
  EXPECT_EQ(read_player_hints(request_with("CMCD-Request: bl=4000000000")),
            (PlayerHints{"", 10min}));
  EXPECT_EQ(read_player_hints(request_with("CMCD-Request: bl=-5,=,sid")), PlayerHints());
}

TEST(ClipName, IsAnyTextThatAUrlCanHold) {
  for (const char* name : {"a", "Café 東京 #1 50% a+b", "films/2020/x.y", "-", "..."}) {
    EXPECT_NO_THROW(check_clip_name(name)) << name;
  }
  for (const char* name : {"", "/a", "a/", "a//b", "..", "a/./b", "a\nb", "caf\xe9"}) {
    EXPECT_THROW(check_clip_name(name), std::runtime_error) << name;
  }
  EXPECT_THROW(check_clip_name(std::string(kMaxClipName + 1, 'a')), std::runtime_error);
  EXPECT_EQ(to_clip_name("caf\xe9\r\nx"), "café  x");
}

}  // namespace
}  // namespace stripecast::server
