// The shipped configurations, with the real proxies.
#include <list>

#include "tests/site/site_fixture.hpp"
#include "tests/support/ffmpeg.hpp"

namespace stripecast::tests {
namespace {

using testing::HasSubstr;
using testing::StartsWith;

enum class Proxy : std::uint8_t { kNginx, kCaddy };

void PrintTo(Proxy proxy, std::ostream* out) {
  *out << (proxy == Proxy::kNginx ? "nginx" : "caddy");
}

class Site : public SiteFixture, public testing::WithParamInterface<Proxy> {
 protected:
  // The server and the proxy, as the manual says.
  void open_site(const std::string& more_flags = "") {
    constexpr std::string_view kCommand = "stripecast serve films ";
    const std::string example = example_in("proxy.md", static_cast<int>(GetParam()));
    ASSERT_THAT(example, StartsWith(std::string(kCommand)));
    serve(example.substr(kCommand.size()) + " " + more_flags);
    make_loopback_certificate(folder.path());
    proxy.emplace(GetParam() == Proxy::kNginx ? nginx() : caddy());
    ASSERT_TRUE(eventually([this] {
      return run(through("/video/healthz")).out.ends_with("ok\n") || !proxy->is_running();
    }));
    ASSERT_TRUE(proxy->is_running()) << proxy->err();
  }

  // It prints the head too.
  [[nodiscard]] Arguments through(const std::string& path, const Arguments& options = {}) const {
    return Arguments{"curl",     "--noproxy",         "*",
                     "--silent", "--include",         "--http1.1",
                     "--cacert", folder / "cert.pem", site + path} +
           options;
  }

  [[nodiscard]] std::string header_of(const std::string& name, const std::string& path,
                                      const Arguments& options = {}) const {
    const std::string reply = must_run(through(path, options));
    for (const std::string_view line : split(reply, '\n')) {
      if (equals_ignoring_case(split_once(line, ':').first, name))
        return std::string(trim(split_once(line, ':').second));
    }
    return "none in " + reply.substr(0, 1000);
  }

  std::uint16_t port = free_port();
  std::string site = fmt::format("https://127.0.0.1:{}", port);
  std::optional<Process> proxy;

 private:
  [[nodiscard]] Arguments nginx() const {
    const std::string shipped =
        from_manual("nginx.conf", {{"/var/cache/stripecast-segments", "cache"},
                                   {"127.0.0.1:8080", fmt::format("127.0.0.1:{}", http_port)},
                                   {"listen 443", fmt::format("listen 127.0.0.1:{}", port)},
                                   {"/etc/ssl/certs/films.pem", "cert.pem"},
                                   {"/etc/ssl/private/films.key", "key.pem"}});
    const fs::path settings = write_file(folder / "nginx.conf", fmt::format(R"(
      daemon off; master_process off; pid pid; events {{}}
      http {{
        access_log off; client_body_temp_path t; proxy_temp_path t; fastcgi_temp_path t;
        uwsgi_temp_path t; scgi_temp_path t;
        {}
      }})",
                                                                            shipped));
    return {"/usr/sbin/nginx", "-p", folder.path(), "-e", "stderr", "-c", settings};
  }

  [[nodiscard]] Arguments caddy() const {
    write_file(
        folder / "Caddyfile",
        "{\nadmin off\nauto_https off\nocsp_stapling off\n}\n" +
            from_manual("Caddyfile",
                        {{"127.0.0.1:8080", fmt::format("127.0.0.1:{}", http_port)},
                         {"films.example {", site + " {\nbind 127.0.0.1\ntls cert.pem key.pem"}}));
    return shell(fmt::format(
        "PATH=$PATH:'{}/.cache/caddy/usr/bin' XDG_DATA_HOME=. XDG_CONFIG_HOME=. exec caddy run",
        STRIPECAST_SOURCES));
  }
};

INSTANTIATE_TEST_SUITE_P(, Site, testing::Values(Proxy::kNginx, Proxy::kCaddy),
                         testing::PrintToStringParamName());

TEST_P(Site, PlaysFiftyViewersWhileTheServerIsReplaced) {
  const fs::path video = make_video(folder / "clip.mp4", 12, "-s 160x120 -b:v 200k");
  for (int number = 0; number < 12; ++number) add(video, {"--name", std::to_string(number)});
  open_site();
  std::list<Process> loads;
  for (const char* viewers : {"hls --viewers 20", "dash --viewers 15", "http --viewers 15"})
    loads.emplace_back(bench(fmt::format("load {}/video/ --protocol {} --ramp 3s --duration 24s "
                                         "--start-buffer 3s --buffer 6s --threads 1 --json",
                                         site, viewers)) +
                       Arguments{"--ca", folder / "cert.pem"});
  ASSERT_TRUE(eventually([this] { return stat("views") >= 50; }));

  const Finished upgraded =
      upgrade(GetParam() == Proxy::kNginx ? "proxy = '127.0.0.1'\nbase-path = '/video'"
                                          : "proxy = '127.0.0.1'");
  ASSERT_EQ(upgraded.status, 0) << upgraded.err;
  double playing = 0;
  for (Process& load : loads) {
    const Finished finished = load.wait();
    ASSERT_EQ(finished.status, 0) << finished.err;
    const boost::json::value seen = boost::json::parse(finished.out);
    for (const char* trouble : {"hiccups", "refused", "errors"})
      EXPECT_EQ(seen.at(trouble), 0) << seen;
    playing += seen.at("playing").to_number<double>();
  }
  EXPECT_GT(playing, 40);
  EXPECT_GE(stat("views"), 50);
  EXPECT_EQ(stat("refused"), 0);
  expect_old_server_to_end();
}

TEST_P(Site, GivesLinksCookiesAndLogsThatSuitTheViewer) {
  const fs::path video = make_video(folder / "holiday.mp4", 2);
  add(video);
  open_site("--private --access-log -");
  const Arguments as_owner{"--request", "POST", "--header", "Authorization: Bearer " + token()};
  EXPECT_THAT(header_of("Set-Cookie", "/video/api/session", as_owner),
              testing::AllOf(HasSubstr("Path=/video/;"), HasSubstr("; Secure")));
  EXPECT_THAT(header_of("Location", "/video"), testing::EndsWith("/video/"));
  EXPECT_THAT(must_run(through("/video/")), HasSubstr("src=\"/video/assets/app.js\""));
  EXPECT_THAT(must_run(through("/video/api/links/holiday",
                               as_owner + Arguments{"--header", "X-Forwarded-Prefix: /own"})),
              HasSubstr('"' + site + "/video/s/"));
  EXPECT_EQ(header_of("Location", "/video/api/clips/new",
                      {"--upload-file", video, "--header", as_owner.back()}),
            "/video/api/clips/new");

  const std::string links =
      must_run(shell(example_in("proxy.md", 2, {{"https://films.example", site}})));
  const std::string hls(split(links, '\n').at(1));
  EXPECT_EQ(frame_hashes({hls}), frame_hashes({video}));
  must_run(command("link", {"--revoke", hls}));
  EXPECT_THAT(must_run(through(hls.substr(site.size()), {"--interface", "127.0.0.7", "--header",
                                                         "X-Forwarded-For: 192.0.2.66"})),
              HasSubstr("revoked"));
  must_run(
      curl("/healthz", {"--interface", "127.0.0.8", "--header", "X-Forwarded-For: 192.0.2.66"}));
  EXPECT_THAT(stop().out, testing::AllOf(HasSubstr("127.0.0.7"), HasSubstr("127.0.0.8"),
                                         testing::Not(HasSubstr("192.0.2.66"))));
}

TEST_P(Site, CountsEachViewerOnAConnectionThatTheyShare) {
  add(make_video(folder / "clip.mp4", 2));
  open_site();
  for (int viewer = 0; viewer < 10; ++viewer) must_run(through("/video/clips/clip/master.m3u8"));
  EXPECT_EQ(stat("views"), 10);
  if (GetParam() != Proxy::kNginx) return;
  const std::string segment = "/video/clips/clip/" + version_of("clip") + "-0-0-0.m4s";
  EXPECT_EQ(header_of("X-Cache", segment + "?CMCD=sid%3Da"), "MISS");
  EXPECT_EQ(header_of("X-Cache", segment + "?CMCD=sid%3Db"), "HIT");
  EXPECT_EQ(header_of("X-Cache", segment + "?end=1"), "MISS");
}

TEST_P(Site, KeepsTheUrlsOfNginxVodModule) {
  const fs::path large =
      make_video(folder / "old/talks/optics_720p.mp4", 5, "-s 960x720 -preset ultrafast");
  const fs::path small =
      make_video(folder / "old/talks/optics_360p.mp4", 5, "-s 480x360 -preset ultrafast");
  make_video(folder / "old/día 2+.mp4", 1);
  write_file(folder / "old/talks/optics.fr.srt", "1\n00:00:01,000 --> 00:00:02,000\nBonjour\n");
  must_run(shell(example_in("nginx-vod-module.md", 0, {{"/srv/videos", "old"}})));
  EXPECT_THAT(clip_names(), testing::ElementsAre("día 2+", "talks/optics"));
  open_site();
  EXPECT_EQ(json("/api/clips/talks/optics").at("subtitles").as_array().size(), 1);

  const std::string manual = from_manual("nginx-vod-module.md");
  int rows = 0;
  for (const std::string_view line : split(manual, '\n')) {
    if (!line.starts_with("| `/")) continue;
    const std::vector<std::string_view> cells = split(line, '`');
    EXPECT_EQ(header_of("Location", std::string(cells.at(1))),
              "/video/clips/talks/optics/" + std::string(cells.at(3)));
    EXPECT_THAT(must_run(through(std::string(cells[1]), {"--location"})),
                HasSubstr("HTTP/1.1 200"));
    ++rows;
  }
  EXPECT_GT(rows, 0);
  EXPECT_EQ(frame_hashes({site + "/hls/talks/optics_360p.mp4/index.m3u8"}), frame_hashes({small}));
  const std::vector<std::string> frames = frame_hashes({large});
  EXPECT_EQ(
      frame_hashes({site + "/dash/talks/optics_720p.mp4/clipFrom/2000/clipTo/4000/manifest.mpd"}),
      std::vector(frames.begin() + 50, frames.begin() + 100));
  EXPECT_EQ(header_of("Location", "/hls/d%C3%ADa%202%2B.mp4/master.m3u8"),
            "/video/clips/d%C3%ADa%202%2B/master.m3u8");
  EXPECT_THAT(must_run(through("/hls/none.mp4/master.m3u8")), StartsWith("HTTP/1.1 404"));
}

}  // namespace
}  // namespace stripecast::tests
