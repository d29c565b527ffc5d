// The load tester against a server and a packager that are not ours.
#include "tests/bench/bench.hpp"
#include "tests/support/connection.hpp"

namespace stripecast::tests {
namespace {

constexpr double kPackagedSeconds = 4;
constexpr double kLowRate = 0.2;
constexpr double kHighRate = 2;
constexpr double kAudioRate = 0.128;

class Nginx : public testing::Test {
 protected:
  // Two bit rates, the lower first, and separate audio.
  void package(std::string_view options, const std::string& file) const {
    fs::create_directories(files / "show");
    ffmpeg(words(fmt::format("-f lavfi -i testsrc2=size=160x90:rate=25 -f lavfi -i anoisesrc -t "
                             "{0} -map 0 -map 0 -map 1 "
                             "-c:v libx264 -preset ultrafast -g 25 -x264-params nal-hrd=cbr -b:v:0 "
                             "{1}M -maxrate:v:0 {1}M "
                             "-bufsize:v:0 20k -b:v:1 {2}M -maxrate:v:1 {2}M -bufsize:v:1 200k "
                             "-c:a aac -b:a {3}M {4}",
                             kPackagedSeconds, kLowRate, kHighRate, kAudioRate, options)) +
           (options.starts_with("-f hls")
                ? Arguments{"-var_stream_map", "v:0,agroup:a v:1,agroup:a a:0,agroup:a"}
                : Arguments()) +
           Arguments{files / "show" / file});
  }

  void serve(std::string_view locations = "") {
    make_loopback_certificate(folder.path());
    const fs::path settings =
        write_file(folder / "nginx.conf", fmt::format(R"(
      daemon off; master_process off; pid pid; events {{}}
      http {{
        access_log off; client_body_temp_path t; proxy_temp_path t; fastcgi_temp_path t;
        uwsgi_temp_path t; scgi_temp_path t;
        server {{
          listen 127.0.0.1:{}; listen 127.0.0.1:{} ssl; root files;
          ssl_certificate cert.pem; ssl_certificate_key key.pem;
          {}
        }}
      }})",
                                                      port, secure_port, locations));
    nginx.emplace(
        Arguments{"/usr/sbin/nginx", "-p", folder.path(), "-e", "stderr", "-c", settings});
    ASSERT_TRUE(eventually([this] { return fs::exists(folder / "pid") || !nginx->is_running(); }));
    ASSERT_TRUE(nginx->is_running()) << nginx->err();
  }

  [[nodiscard]] Arguments load(std::string_view path, std::string_view flags = "") const {
    return bench(fmt::format("load --arrivals crowd --viewers 2 http://127.0.0.1:{}{} {}", port,
                             path, flags));
  }

  TemporaryFolder folder;
  fs::path files = folder / "files";
  std::uint16_t port = free_port();
  std::uint16_t secure_port = free_port();
  std::optional<Process> nginx;
};

struct Packaging {
  const char* name;
  const char* options;
  const char* written;
  const char* played;
};

void PrintTo(const Packaging& packaging, std::ostream* out) { *out << packaging.name; }

constexpr std::array<Packaging, 6> kPackagings{
    {{"hls_ts", "-f hls -hls_time 1 -hls_playlist_type vod -master_pl_name all.m3u8", "%v.m3u8",
      "all.m3u8"},
     {"hls_fmp4",
      "-f hls -hls_time 1 -hls_playlist_type vod -master_pl_name all.m3u8 -hls_segment_type fmp4",
      "%v.m3u8", "all.m3u8"},
     {"hls_ranges",
      "-f hls -hls_time 1 -hls_playlist_type vod -master_pl_name all.m3u8 -hls_flags single_file",
      "%v.m3u8", "all.m3u8"},
     {"dash_timeline", "-f dash -seg_duration 1", "all.mpd", "all.mpd"},
     {"dash_numbers", "-f dash -seg_duration 1 -use_timeline 0", "all.mpd", "all.mpd"},
     {"dash_ranges", "-f dash -seg_duration 1 -single_file 1", "all.mpd", "all.mpd"}}};

class NginxOutput : public Nginx, public testing::WithParamInterface<Packaging> {};

INSTANTIATE_TEST_SUITE_P(, NginxOutput, testing::ValuesIn(kPackagings),
                         testing::PrintToStringParamName());

TEST_P(NginxOutput, IsPlayedAtTheBitRateThatFitsOrIsPinned) {
  package(GetParam().options, GetParam().written);
  serve();
  const std::string path = std::string("/show/") + GetParam().played;

  const JsonOutput fast(load(path));
  EXPECT_EQ(fast["errors"], 0) << fast.json();
  EXPECT_EQ(fast["switches"], 2);
  EXPECT_NEAR(fast["playing"] * fast["seconds"], 2 * kPackagedSeconds, 0.3);
  const double mostly_high =
      (kLowRate + (kPackagedSeconds - 1) * kHighRate) / kPackagedSeconds + kAudioRate;
  EXPECT_NEAR(fast["mean_bit_rate_mbit_s"], mostly_high, mostly_high / 6);

  const JsonOutput pinned(load(path, "--variant lowest --duration 2s"));
  EXPECT_EQ(pinned["switches"], 0);
  EXPECT_THAT(pinned["mean_bit_rate_mbit_s"],
              testing::AllOf(testing::Gt(kLowRate + kAudioRate / 2), testing::Lt(0.5)));
  expect_failure(run(load(path, "--variant 2")), "there is no variant 2");
}

TEST_F(Nginx, MakesViewersGoDownAgainWhenTheHighBitRateComesTooSlowly) {
  package(kPackagings[0].options, kPackagings[0].written);
  serve(R"(location ~ /1\d+\.ts { limit_rate 100k; })");
  const JsonOutput seen(load("/show/all.m3u8"));
  EXPECT_EQ(seen["switches"], 2 * 2);
  EXPECT_GT(seen["hiccups"], 0);
}

TEST_F(Nginx, IsFollowedThroughRedirectsCookiesHeadersAndChunks) {
  package(kPackagings[1].options, kPackagings[1].written);
  make_video(files / "show/clip.mp4", 1);
  serve(fmt::format(R"(
    location ~ ^/login/(.*) {{
      if ($http_x_key != "open") {{ return 403; }}
      add_header Set-Cookie "pass=yes; Path=/; Secure";
      return 302 https://127.0.0.1:{}/show/$1;
    }}
    location /show/ {{
      if ($http_cookie != "given=1; pass=yes") {{ return 403; }}
      ssi on; ssi_types text/plain; types {{ text/plain m3u8; }} default_type video/mp4;
    }}
    location /round {{ return 301 /round; }})",
                    secure_port));
  const Arguments trusting{"--ca", folder / "cert.pem", "--cookie", "given=1", "--duration", "2s"};
  for (const char* path : {"/login/all.m3u8", "/login/clip.mp4"}) {
    const JsonOutput seen(load(path, "--seek 1 --header X-Key:open") + trusting);
    EXPECT_EQ(seen["errors"], 0) << seen.json();
    EXPECT_GT(seen["playing"], 0);
    expect_failure(run(load(path) + trusting), "HTTP status 403");
  }
  expect_failure(run(load("/round")), "redirects more than 10 times");
}

}  // namespace
}  // namespace stripecast::tests
