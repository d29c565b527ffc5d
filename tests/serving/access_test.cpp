#include <fmt/format.h>

#include <csignal>
#include <regex>

#include "server/http/routes/routes.hpp"
#include "tests/serving/api_fixture.hpp"

namespace stripecast::tests {
namespace {

using server::RouteAccess;
using testing::HasSubstr;
using testing::Not;

std::string prefix_of(const std::string& link) {
  const std::size_t start = link.find("/s/");
  return link.substr(start, link.find('/', start + 3) - start);
}

class PrivateServer : public ApiFixture {
 protected:
  PrivateServer() {
    write_file(folder / "clip.en.srt", "1\n00:00:00,000 --> 00:00:01,000\nHello\n");
    add(source, {"--keep-original"});
    add(source, {"--name", "clip/other"});
  }

  [[nodiscard]] int status(const server::Route& route, const std::string& prefix,
                           const std::string& headers) const {
    const char* name = route.pattern.starts_with("/api/playlists") ? "list" : "clip";
    if (route.pattern.starts_with("/vod")) name = "clip.mp4";
    std::string path =
        std::regex_replace(std::string(route.pattern), std::regex(R"(\{name\})"), name);
    path = std::regex_replace(path, std::regex(R"(\{file\})"),
                              path.starts_with("/assets") ? "app.js" : "subtitles-0.vtt");
    Connection connection(http_port);
    connection.send_http(prefix + path, headers, route.method);
    return connection.read_head().status;
  }

  const fs::path source = make_video(folder / "clip.mp4", 3);
};

class EveryRoute : public PrivateServer, public testing::WithParamInterface<bool> {};

INSTANTIATE_TEST_SUITE_P(, EveryRoute, testing::Bool(),
                         [](const auto& each) { return each.param ? "private" : "public"; });

TEST_P(EveryRoute, RefusesNoTokenAWrongOneAndLinksThatAreNotForIt) {
  must_run(command("playlist set", words("list clip")));
  serve(GetParam() ? "--private" : "");
  const std::string good = prefix_of(links("clip")[0]);
  const std::string expired = prefix_of(links("clip", "0s")[0]);
  std::string prolonged = good;
  prolonged[3] = '9';
  ASSERT_TRUE(eventually([&] { return get(expired + "/clips/clip/video.mp4").status == 403; }));
  Connection login(http_port);
  const std::string bearer = fmt::format("Authorization: Bearer {}\r\n", token());
  login.send_http("/api/session", bearer, "POST");
  const std::string cookie = fmt::format(
      "Cookie: {}\r\n", split_once(login.read_head().headers.at("set-cookie"), ';').first);

  for (const server::Route& route : server::all_routes()) {
    SCOPED_TRACE(fmt::format("{} {}", route.method, route.pattern));
    const bool needs_header =
        route.access == RouteAccess::kOwner || route.access == RouteAccess::kKey;
    const int success = route.pattern.starts_with("/vod") ? 302 : 200;
    const bool is_guarded = needs_header || route.access == RouteAccess::kLogin ||
                            (GetParam() && route.access != RouteAccess::kAnyone);
    for (const std::string headers :
         {"", "Authorization: Bearer wrong\r\n", "Authorization: Bearer \r\n",
          "Cookie: stripecast_login=\r\n"}) {
      EXPECT_THAT(status(route, "", headers),
                  testing::Conditional(is_guarded, 401, testing::AnyOf(success, 204)))
          << headers;
    }
    for (const std::string& prefix : {expired, prolonged, prefix_of(links("clip/other")[0])})
      EXPECT_EQ(status(route, prefix, ""), 403) << prefix;
    EXPECT_EQ(status(route, good, ""), route.access == RouteAccess::kViewer ? 200 : 403);
    EXPECT_EQ(status(route, "", cookie) == 401, needs_header);
    if (route.method == "GET") {
      // There is a clip of that name, but no upload.
      EXPECT_EQ(status(route, "", bearer), route.pattern == "/api/uploads/{name}" ? 404 : success);
    }
  }
  EXPECT_EQ(get(good + "/clips/clip/other/video.mp4").status, 403);
  EXPECT_EQ(clip_names().size(), 2);
}

TEST_F(PrivateServer, ALinkPlaysInEveryProtocolAndStaysOutOfTheLogs) {
  serve(
      fmt::format("--private --access-log {} --log-format json", (folder / "access.log").string()));
  const std::vector<std::string> all = links("clip");
  ASSERT_EQ(all.size(), 4);
  for (const std::string& link : all)
    EXPECT_EQ(frame_hashes({link}), frame_hashes({source})) << link;
  const std::string segment =
      prefix_of(all[0]) + "/clips/clip/" + std::string(split(get(all[1]).body, '"').back());
  EXPECT_THAT(get(segment).headers["cache-control"], HasSubstr("private"));
  EXPECT_EQ(ask("/api/stats").status, 200);

  const std::string logs = stop().err + read_file(folder / "access.log");
  EXPECT_THAT(logs, HasSubstr(R"("path":"/s/-/clips/clip/video.mp4")"));
  EXPECT_THAT(logs, HasSubstr(R"("method":"DESCRIBE")"));
  EXPECT_THAT(logs, Not(HasSubstr(token())));
  EXPECT_THAT(logs, Not(HasSubstr(prefix_of(all[0]).substr(20))));
  const std::string lines = read_file(folder / "access.log");
  for (const std::string_view line : split(lines, '\n'))
    EXPECT_TRUE(boost::json::parse(line).at("status").is_int64());
}

TEST_F(PrivateServer, RtspNeedsTheTokenOrTheClipsLink) {
  using media::RtspStatus;
  serve("--private");
  Connection connection(rtsp_port);
  const std::string brief = links("clip", "2s")[3];
  const media::RtspResponse set_up =
      connection.ask("SETUP", brief + "/track1", {{{"Transport", "RTP/AVP/TCP;unicast"}}});
  ASSERT_EQ(set_up.status, RtspStatus::kOk);
  ASSERT_TRUE(eventually(
      [&] { return connection.ask("DESCRIBE", brief).status == RtspStatus::kForbidden; }));
  EXPECT_EQ(
      connection.ask("PLAY", brief, {{{"Session", std::string(*set_up.headers.find("Session"))}}})
          .status,
      RtspStatus::kForbidden);

  for (const char* method : {"DESCRIBE", "SETUP"}) {
    EXPECT_EQ(connection.ask(method, rtsp_url("clip")).status, RtspStatus::kUnauthorized);
    EXPECT_EQ(
        connection.ask(method, rtsp_url("nothing"), {{{"Authorization", "Bearer wrong"}}}).status,
        RtspStatus::kUnauthorized);
    EXPECT_EQ(connection.ask(method, links("clip")[3] + "/other").status, RtspStatus::kForbidden);
  }
  connection.send("GET_PARAMETER * RTSP/1.0\r\nCSeq: 9\r\nContent-Length: 5\r\n\r\nclips");
  EXPECT_EQ(std::get<media::RtspResponse>(connection.read_rtsp()).status,
            RtspStatus::kUnauthorized);
  EXPECT_EQ(frame_hashes({fmt::format("rtsp://owner:{}@127.0.0.1:{}/clip", token(), rtsp_port)}),
            frame_hashes({source}));
}

TEST_F(PrivateServer, AResponseUnderWayOutlivesItsLink) {
  add(make_steady_video(folder / "long.mp4", 10, 8000));
  serve("--private");
  const std::string link = links("long", "2s")[0];
  Connection viewer(http_port);
  viewer.send_http(link);
  ASSERT_EQ(viewer.read_head().status, 200);
  ASSERT_TRUE(eventually([&] { return get(link, "Range: bytes=0-0\r\n").status == 403; }));
  const std::string bytes = exported("long");
  EXPECT_TRUE(viewer.read(bytes.size()) == bytes);
}

TEST_F(PrivateServer, TheTokenIsTheOwnersAloneAndTheEnvironmentOverridesIt) {
  EXPECT_EQ(fs::status(library / "token").permissions(),
            fs::perms::owner_read | fs::perms::owner_write);
  const std::string own = token();
  ::setenv("STRIPECAST_TOKEN", "shared-secret", 1);
  serve("--private");
  EXPECT_EQ(token(), "shared-secret");
  const std::string link = links("clip")[0];
  ::unsetenv("STRIPECAST_TOKEN");
  EXPECT_EQ(get(link).status, 200);
  EXPECT_EQ(get(links("clip")[0]).status, 403);
  EXPECT_EQ(get("/api/stats", fmt::format("Authorization: Bearer {}\r\n", own)).status, 401);
}

TEST_F(PrivateServer, EncryptsHlsSegments) {
  serve("--private --encrypt-hls");
  const std::string master = links("clip")[1];
  const std::string base = master.substr(0, master.rfind('/') + 1);
  for (const std::string& url : {master, base + "ts.m3u8"})
    EXPECT_EQ(frame_hashes({url}), frame_hashes({source})) << url;
  const std::string playlist =
      get(base + std::string(split(get(base + "ts.m3u8").body, '\n').back())).body;
  EXPECT_THAT(playlist, HasSubstr("METHOD=AES-128"));
  const std::vector<std::string_view> lines = split(playlist, '\n');
  const std::string url = base + std::string(lines[lines.size() - 2]);
  const std::string segment = get(url).body;
  EXPECT_EQ(segment.size() % 16, 0);
  EXPECT_FALSE(segment[0] == 'G' && segment[188] == 'G' && segment[376] == 'G');
  EXPECT_TRUE(get(url, "Range: bytes=100-\r\n").body == segment.substr(100));
}

TEST_F(PrivateServer, SpeaksTlsAndTakesANewCertificateOnHangUp) {
  add(make_steady_video(folder / "long.mp4", 10, 8000));
  make_loopback_certificate(folder.path(), "first");
  serve(fmt::format(
      "--tls-cert {0}/cert.pem --tls-key {0}/key.pem --https 127.0.0.1:0 --rtsps 127.0.0.1:0",
      folder.path().string()));
  for (const std::string& link : links("clip")) {
    EXPECT_THAT(link, HasSubstr("s://"));
    EXPECT_EQ(frame_hashes({link}), frame_hashes({source})) << link;
  }
  const Arguments fetch{"curl",     "--noproxy",         "*",
                        "--silent", "--limit-rate",      "20M",
                        "--cacert", folder / "cert.pem", links("long")[0]};
  EXPECT_TRUE(must_run(fetch) == exported("long"));

  write_file(folder / "key.pem", "broken");
  server->signal(SIGHUP);
  ASSERT_TRUE(server->logs("cannot use the key"));
  EXPECT_EQ(run(fetch).status, 0);
  make_loopback_certificate(folder.path(), "second");
  EXPECT_NE(run(fetch).status, 0);
  server->signal(SIGHUP);
  EXPECT_TRUE(eventually([&] { return run(fetch).status == 0; }));
}

}  // namespace
}  // namespace stripecast::tests
