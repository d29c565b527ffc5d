#include <fmt/format.h>

#include <boost/json/parse.hpp>
#include <csignal>

#include "tests/support/program_fixture.hpp"
#include "tests/support/scripted_server.hpp"

namespace stripecast::tests {
namespace {

using testing::HasSubstr;

constexpr const char* kBench = STRIPECAST_PROGRAMS "/stripecast-bench";

Arguments bench(std::string_view arguments) { return Arguments{kBench} + words(arguments); }

class JsonOutput {
 public:
  explicit JsonOutput(const Arguments& arguments)
      : json_(boost::json::parse(must_run(arguments + Arguments{"--json"}))) {}

  double operator[](std::string_view name) const { return json_.at(name).to_number<double>(); }
  [[nodiscard]] const boost::json::value& json() const { return json_; }

 private:
  boost::json::value json_;
};

class Load : public ProgramFixture {
 protected:
  [[nodiscard]] Arguments load(std::string_view flags) const {
    return bench(fmt::format("load http://127.0.0.1:{} {}", http_port, flags));
  }
};

class LoadOver : public Load, public testing::WithParamInterface<std::string> {};

INSTANTIATE_TEST_SUITE_P(, LoadOver, testing::Values("http", "hls", "rtsp", "rtsp-udp"),
                         [](const auto& each) {
                           return each.param == "rtsp-udp" ? "udp" : each.param;
                         });

TEST_P(LoadOver, ACrowdWatchesToTheEnd) {
  add(make_video(folder / "Café #1.mp4", 3));
  serve();
  const JsonOutput seen(load("--arrivals crowd --viewers 5 --protocol " + GetParam()));
  EXPECT_EQ(seen["views"], 5);
  EXPECT_EQ(seen["errors"] + seen["refused"] + seen["lost_packets"], 0) << seen.json();
  EXPECT_NEAR(seen["playing"] * seen["seconds"], 5 * 3, 0.5);
  EXPECT_NEAR(seen["bytes"], 5.0 * exported("Café #1").size(), seen["bytes"] / 10);
  EXPECT_GT(seen["startup_p50_ms"], 0);
  EXPECT_EQ(stat("views"), 5);
}

TEST_F(Load, LeavesNoSessionBehind) {
  add(make_video(folder / "clip.mp4", 40));
  serve();
  EXPECT_EQ(JsonOutput(load("--viewers 3 --duration 2s --ramp 0s --protocol rtsp-udp"))["views"],
            3);
  EXPECT_TRUE(eventually([&] { return stat("viewers") == 0; }, std::chrono::seconds(20)));
}

TEST_P(LoadOver, ViewersSeekPauseAndLeave) {
  add(make_video(folder / "clip.mp4", 3));
  serve();
  const JsonOutput seen(
      load("--viewers 8 --duration 7s --seek 1 --pause 0.5 --leave 0.3 --protocol " + GetParam()));
  EXPECT_GT(seen["views"], 8);
  EXPECT_EQ(seen["errors"] + seen["refused"], 0) << seen.json();
}

TEST_P(LoadOver, ViewersWhoSeekPlayMoreOrLessOfTheClip) {
  add(make_video(folder / "clip.mp4", 3));
  serve();
  const auto played = [&](int seed) {
    const JsonOutput seen(load(fmt::format(
        "--arrivals crowd --viewers 1 --seek 1 --seed {} --protocol {}", seed, GetParam())));
    return seen["playing"] * seen["seconds"];
  };
  EXPECT_TRUE(std::ranges::any_of(std::array{1, 2, 3, 4, 5, 6},
                                  [&](int seed) { return std::abs(played(seed) - 3) > 0.5; }));
}

TEST_P(LoadOver, ViewersWhoPauseTakeLongerAndSeeAllOfTheClip) {
  add(make_video(folder / "clip.mp4", 2));
  serve();
  const JsonOutput seen(load("--arrivals crowd --viewers 20 --pause 1 --protocol " + GetParam()));
  EXPECT_GT(seen["seconds"], 2 + 3);
  EXPECT_NEAR(seen["playing"] * seen["seconds"], 20 * 2, 2);
}

TEST_P(LoadOver, ViewersWhoLeaveSeeAboutHalfOfTheClip) {
  add(make_video(folder / "clip.mp4", 3));
  serve();
  const JsonOutput seen(load("--arrivals crowd --viewers 40 --leave 1 --protocol " + GetParam()));
  EXPECT_NEAR(seen["playing"] * seen["seconds"] / (40 * 3), 0.5, 0.2);
}

TEST_P(LoadOver, BothSidesCountHiccupsWhenTheServerIsStarved) {
  add(make_steady_video(folder / "clip.mp4", 8, 4000));
  const std::string flags = "--arrivals crowd --viewers 1 --duration 12s --protocol " + GetParam();
  // Four blocks of 64 KiB a second, where the clip needs nearly eight.
  serve("--disk-budget 1 --round 1s");
  const JsonOutput seen(load(flags));
  EXPECT_GT(seen["hiccups"], 0);
  EXPECT_GT(seen["stalled_seconds"], 0);
  EXPECT_GT(stat("hiccups"), 0);
}

TEST_F(Load, FollowsAVariableBitRate) {
  // Nearly all of its bytes are in its last second, which is far beyond a buffer of two.
  add(make_video(folder / "clip.mp4", 12,
                 "-an -qp 10 -vf noise=alls=100:allf=t:enable=gte(t\\,11)"));
  serve();
  const JsonOutput seen(load("--arrivals crowd --viewers 1 --duration 3s --buffer 2s"));
  EXPECT_EQ(seen["hiccups"], 0);
  EXPECT_GT(seen["playing"], 0.5);
  EXPECT_LT(seen["bytes"], exported("clip").size() / 6.0);
}

TEST_F(Load, TakesAListOfUrlsAndCountsThoseThatFail) {
  add(make_video(folder / "clip.mp4", 1));
  serve();
  const fs::path list =
      write_file(folder / "urls", http_url("clip") + "\r\n\r\n" + http_url("missing") + "\r\n");
  const JsonOutput seen(bench("load --arrivals crowd --viewers 6 --no-repeats") + Arguments{list});
  EXPECT_EQ(seen["views"], 6);
  EXPECT_EQ(seen["errors"], 3);
  EXPECT_EQ(seen.json().at("error_causes").at("HTTP status 404"), 3);
  EXPECT_EQ(JsonOutput(bench("load --arrivals crowd --viewers 2 " + rtsp_url("")))["errors"], 0);
  expect_failure(run(bench("load --arrivals crowd " + http_url("missing"))),
                 "every view failed: HTTP status 404");
}

TEST_F(Load, CountsTheViewsOfAServerThatDies) {
  add(make_steady_video(folder / "clip.mp4", 30, 2000));
  serve();
  Process tester(load("--arrivals crowd --viewers 4 --json"));
  ASSERT_TRUE(eventually([&] { return stat("viewers") == 4 && stat("bytes_sent") > 4e6; }));
  server.reset();
  EXPECT_EQ(boost::json::parse(tester.wait().out).at("errors"), 4);
}

// The first reply goes to the connection with which `load` sees that the server is there.
TEST(HlsViewer, AsksAgainForWhateverIsLost) {
  const Reply lost{.status = 0};
  const ScriptedServer server(
      {lost,
       {200, "#EXTM3U\n#EXT-X-STREAM-INF:BANDWIDTH=1000\nvideo.m3u8\n"},
       lost,
       {200, "#EXTM3U\n#EXT-X-MAP:URI=\"init.mp4\"\n#EXTINF:0.1,\n0.m4s\n#EXT-X-ENDLIST\n"},
       lost,
       {200, "head"},
       lost,
       lost,
       {200, "frames"}});
  const JsonOutput seen(
      bench("load --arrivals crowd --viewers 1 " + server.url() + "/master.m3u8"));
  EXPECT_EQ(seen["errors"], 0) << seen.json();
  EXPECT_EQ(seen["retried_requests"], 5);
  EXPECT_EQ(seen["bytes"], 10);
}

TEST(HlsViewer, GivesUpAfterThreeTries) {
  ScriptedServer server(std::vector<Reply>(5, {.status = 0}));
  expect_failure(run(bench("load --arrivals crowd --viewers 1 " + server.url() + "/master.m3u8")),
                 "the server closed the connection");
  EXPECT_EQ(server.requests().size(), 3);
}

TEST_F(Load, FindsTheCapacityOfLimitedDisks) {
  init("--block-size 64KiB --copies 4");
  const fs::path clip = make_steady_video(folder / "clip.mp4", 4, 4000);
  for (int number = 0; number < 40; ++number)
    fs::create_symlink(clip, folder / fmt::format("{}.mp4", number));
  add(folder.path());
  // 20 blocks a second, and 7.6 for each viewer.
  serve("--disk-budget 1 --round 200ms --cache 2MiB");
  const JsonOutput seen(
      load("--find-capacity --viewers 1 --duration 6s --no-repeats --arrivals crowd"));
  EXPECT_THAT(seen["capacity"], testing::AllOf(testing::Ge(1), testing::Le(4))) << seen.json();
}

TEST_F(Load, NamesWhatIsWrongBeforeItStarts) {
  init();
  serve();
  expect_failure(run(load("")), "has no clips");
  stop();
  expect_failure(run(load("")), "cannot reach 127.0.0.1");
  for (const char* arguments :
       {"load", "load nonsense", "load ftp://127.0.0.1/",
        "load http://127.0.0.1/a.mp4 --protocol rtsp", "load http://127.0.0.1 --viewers 0",
        "load http://127.0.0.1 --duration 0s", "simulate --copies 51",
        "simulate --policy lockstep --layout random", "simulate --zipf nan",
        "plan --library-size 1PB", "plan --bit-rate 5MB/s", "plan --disks 1",
        "experiment nothing"}) {
    const Finished finished = run(bench(arguments));
    EXPECT_EQ(finished.status, 2) << arguments;
    EXPECT_EQ(std::ranges::count(finished.err, '\n'), 1) << finished.err;
  }
}

using PapersPolicies = ProgramFixture;

TEST_F(PapersPolicies, ReadOneBlockARoundAndKeepNone) {
  init("--block-size 64KiB --layout round-robin");
  add(make_steady_video(folder / "clip.mp4", 1, 8000));
  const std::string bytes = exported("clip");
  const double blocks = std::ceil(static_cast<double>(bytes.size()) / (64 << 10));
  for (const std::string policy : {"matching", "lockstep"}) {
    serve("--round 100ms --disk-budget 1 --policy " + policy);
    for (int view = 0; view < 2; ++view) EXPECT_TRUE(get("/clips/clip/video.mp4").body == bytes);
    EXPECT_GE(stat("rounds"), 2 * blocks) << policy;
    EXPECT_GE(stat("reads_matched"), 2 * blocks) << policy;
    EXPECT_EQ(stat("reads_between_rounds"), 0) << policy;
    EXPECT_TRUE(exported("clip") == bytes) << policy;
    EXPECT_THAT(stop().err, HasSubstr("blocks a round, but this policy reads one")) << policy;
  }
}

TEST_F(PapersPolicies, LockstepNeedsItsLayout) {
  init();
  expect_failure(run(command("serve", words("--policy lockstep"))), "--layout round-robin");
}

TEST(Bench, WritesAPageOfPlotsForEachCommand) {
  const TemporaryFolder folder;
  for (const char* arguments :
       {"simulate --rounds 100", "compare --seeds 1 --rounds 100 --copies 1 2 --viewers 200 250",
        "plan", "experiment write-queues"}) {
    const JsonOutput figures(bench(arguments) +
                             Arguments{"--seed", "7", "--report", folder / "report.html"});
    EXPECT_EQ(figures["seed"], 7);
    const std::string page = read_file(folder / "report.html");
    EXPECT_THAT(page, HasSubstr("<polyline")) << arguments;
    EXPECT_THAT(page,
                testing::Not(testing::ContainsRegex("src=|href=|[\", ]-?nan|[\", ]-?inf[\", ]")))
        << arguments;
  }
}

TEST(Bench, ComparesLiveAndRemovesItsLibraries) {
  const TemporaryFolder folder;
  const JsonOutput figures(
      Arguments{"env", "TMPDIR=" + folder.path().string()} +
      bench("compare --live --copies 1 --viewers 30 --rounds 50 --round 50ms --seeds 1"));
  for (const auto& result : figures.json().at("results").as_array()) {
    EXPECT_EQ(result.at("errors"), 0);
    EXPECT_GT(result.at("live").at("startup_p90_rounds").to_number<double>(), 0);
  }
  EXPECT_EQ(figures.json().at("results").as_array().size(), 2);
  EXPECT_TRUE(fs::is_empty(folder.path()));
}

}  // namespace
}  // namespace stripecast::tests
