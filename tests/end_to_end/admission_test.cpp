#include <fmt/format.h>

#include <boost/json/parse.hpp>
#include <csignal>
#include <list>

#include "tests/support/program_fixture.hpp"

namespace stripecast::tests {
namespace {

using testing::HasSubstr;

// Four disks that read 5 blocks of 64 KiB a second each, and clips that take 4.3.
class Admission : public ProgramFixture {
 protected:
  Admission() {
    const fs::path clip = make_steady_video(folder / "clip.mp4", 60, 2250);
    init("--block-size 64KiB --copies 3");
    for (int number = 0; number < 6; ++number) add(clip, {"--name", std::to_string(number)});
  }

  void serve_slowly(std::string_view flags = "") {
    serve(fmt::format("--disk-budget 1 --round 200ms {}", flags));
  }

  // The viewer stays, but reads no further.
  int arrive(int clip) {
    viewers.emplace_back(http_port).send_http(fmt::format("/clips/{}/video.mp4", clip));
    return viewers.back().read_head().status;
  }

  // Newcomers are also refused while those before them are still starting.
  int fill() {
    int admitted = 0;
    while (stat("disk_load") + 0.22 < room && eventually([&] { return arrive(admitted) == 200; }))
      ++admitted;
    return admitted;
  }

  double room = 1;
  std::list<Connection> viewers;
};

TEST_F(Admission, RefusesNewcomersPolitelyButNotThoseWhoAreIn) {
  serve_slowly();
  EXPECT_EQ(fill(), 4);
  const double refused = stat("refused");
  for (const char* file : {"video.mp4", "master.m3u8", "manifest.mpd"}) {
    const HttpReply reply = get(http_url("5", file));
    EXPECT_EQ(reply.status, 503) << file;
    EXPECT_TRUE(reply.headers.contains("retry-after")) << file;
  }
  EXPECT_THAT(run({"ffprobe", "-rtsp_transport", "tcp", rtsp_url("5")}).err, HasSubstr("453"));
  EXPECT_EQ(stat("refused"), refused + 4);
  EXPECT_EQ(stats().at("limit"), "disks");
  EXPECT_EQ(get("/clips/0/video.mp4", "Range: bytes=9000000-9000009\r\n").status, 206);

  viewers.clear();
  EXPECT_TRUE(eventually([&] { return arrive(5) == 200; }));
}

TEST_F(Admission, GoesByTheViewAndNotByTheByteThatIsAskedFor) {
  serve_slowly();
  const std::string segment = "/clips/5/" + version_of("5") + "-0-0-9.m4s";
  const HttpReply paused = get("/clips/4/video.mp4", "Range: bytes=0-99\r\n");
  const std::string cookie = "Cookie: " + paused.headers.at("set-cookie") + "\r\n";
  ASSERT_TRUE(eventually([&] { return stat("open_views") == 0; }));
  ASSERT_EQ(fill(), 4);
  auto ask_from_the_middle = [this, start = 0](int clip, const std::string& headers) mutable {
    viewers.emplace_back(http_port).send_http(
        fmt::format("/clips/{}/video.mp4", clip),
        fmt::format("Range: bytes={}-\r\n{}", start += 1'000'000, headers));
    return viewers.back().read_head().status;
  };

  EXPECT_EQ(ask_from_the_middle(5, "User-Agent: new\r\n"), 503);
  EXPECT_EQ(ask_from_the_middle(5, "Cookie: stripecast_viewer=invented\r\n"), 503);
  EXPECT_EQ(get(segment, "User-Agent: new\r\n").status, 503);
  // One who is in may seek, but cannot bring others along.
  for (const int status : {206, 206, 206, 503}) EXPECT_EQ(ask_from_the_middle(0, ""), status);

  server->signal(SIGTERM);
  ASSERT_TRUE(eventually([&] { return stats().at("limit") == "draining"; }));
  EXPECT_EQ(ask_from_the_middle(4, "User-Agent: new\r\n"), 503);
  EXPECT_EQ(ask_from_the_middle(4, cookie), 206);
}

TEST_F(Admission, LetsViewersOfACachedClipInWhenTheDisksAreFull) {
  add(make_steady_video(folder / "short.mp4", 1, 2250));
  serve_slowly();
  const std::string bytes = get("/clips/short/video.mp4").body;
  ASSERT_TRUE(eventually([&] { return stat("open_views") == 0; }));
  fill();
  ASSERT_EQ(arrive(5), 503);
  EXPECT_TRUE(get("/clips/short/video.mp4").body == bytes);
}

TEST_F(Admission, CountsTheNetworkAndSaysSo) {
  serve("--network 8Mb/s");
  EXPECT_TRUE(stats().at("limit").is_null());
  for (const int status : {200, 200, 200, 503}) EXPECT_EQ(arrive(0), status);
  EXPECT_EQ(stats().at("limit"), "network");
  EXPECT_THAT(get("/metrics").body, HasSubstr(R"(stripecast_limit{limit="network"} 1)"));
  server->signal(SIGTERM);
  EXPECT_TRUE(eventually([&] { return stats().at("limit") == "draining"; }));
}

TEST_F(Admission, LetsInOnlyTheRtspViewersThatTheCacheCanHold) {
  serve("--cache 3MiB");
  const boost::json::value seen = boost::json::parse(must_run(
      Arguments{STRIPECAST_PROGRAMS "/stripecast-bench"} +
      words(fmt::format("load rtsp://127.0.0.1:{} --viewers 6 --no-repeats --duration 5s --json",
                        rtsp_port))));
  EXPECT_GT(seen.at("refused").as_int64(), 0);
  EXPECT_GT(seen.at("playing").to_number<double>(), 1);
  EXPECT_EQ(stat("hiccups"), 0);
  EXPECT_EQ(stats().at("limit"), "memory");
}

TEST_F(Admission, KeepsAReserve) {
  serve_slowly("--reserve-disks 2");
  room = 0.5;
  EXPECT_EQ(fill(), 2);
  EXPECT_EQ(arrive(5), 503);
}

TEST_F(Admission, MakesTheNewestWaitWhenDisksFailAndSaysWhy) {
  serve_slowly();
  const Process tester(
      Arguments{STRIPECAST_PROGRAMS "/stripecast-bench"} +
      words(fmt::format(
          "load http://127.0.0.1:{} --viewers 4 --rate 1 --no-repeats --buffer 2s --duration 60s",
          http_port)));
  ASSERT_TRUE(eventually([&] { return stat("viewers") == 4; }));
  fs::remove_all(library / "disk0");
  fs::remove_all(library / "disk1");
  EXPECT_TRUE(eventually([&] { return stat("waiting_views") == 2; }));
}

using Bottleneck = ProgramFixture;

TEST_F(Bottleneck, NamesTheDisksAndTheClip) {
  init("--block-size 64KiB --copies 1");
  add(make_steady_video(folder / "heavy.mp4", 10, 8000));
  serve("--disk-budget 1 --round 1s");
  const Process reader({"ffmpeg", "-i", http_url("heavy"), "-f", "null", "-"});
  ASSERT_TRUE(eventually([&] { return stats().at("bottleneck").is_object(); }));
  const boost::json::value bottleneck = stats().at("bottleneck");
  EXPECT_EQ(bottleneck.at("clips").at(0), "heavy");
  EXPECT_THAT(bottleneck.at("disks").at(0).as_string().c_str(), HasSubstr("library/disk"));
  EXPECT_THAT(stop().err, HasSubstr("bottleneck: "));
}

using Crowd = ProgramFixture;

TEST_F(Crowd, OnAColdClipCausesAboutOneReadOfEachBlock) {
  add(make_steady_video(folder / "clip.mp4", 4, 500));
  serve("--disk-budget 1 --round 200ms");
  const boost::json::value seen = boost::json::parse(
      must_run(Arguments{STRIPECAST_PROGRAMS "/stripecast-bench"} +
               words(fmt::format("load http://127.0.0.1:{} --arrivals crowd --viewers 500 --json",
                                 http_port))));
  EXPECT_EQ(seen.at("refused"), 0);
  EXPECT_EQ(seen.at("errors"), 0);
  EXPECT_LT(bytes_read(), 2.0 * exported("clip").size());
}

}  // namespace
}  // namespace stripecast::tests
