#include <fmt/format.h>

#include <boost/json/parse.hpp>
#include <csignal>

#include "support/text.hpp"
#include "tests/bench/bench.hpp"
#include "tests/support/scripted_server.hpp"

namespace stripecast::tests {
namespace {

using testing::HasSubstr;

class LoadOver : public Load, public testing::WithParamInterface<std::string> {};

INSTANTIATE_TEST_SUITE_P(, LoadOver, testing::Values("http", "hls", "dash", "rtsp", "rtsp-udp"),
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
        "load http://127.0.0.1 --duration 0s", "load http://127.0.0.1 --seek 10ms",
        "load http://127.0.0.1 --header nonsense", "load http://127.0.0.1 --header A:b\rC:d",
        "load http://127.0.0.1 --cookie a", "load http://127.0.0.1 --ca /dev/null",
        "load http://127.0.0.1 --max-startup 500", "load http://127.0.0.1 --variant best",
        "load http://127.0.0.1 --sweep viewers=1,0", "load http://127.0.0.1 --report x.pdf"}) {
    const Finished finished = run(bench(arguments));
    EXPECT_EQ(finished.status, 2) << arguments;
    EXPECT_EQ(std::ranges::count(finished.err, '\n'), 1) << finished.err;
  }
}

TEST_F(Load, PlaysAPrivateServerOverTls) {
  add(make_video(folder / "clip.mp4", 1));
  make_loopback_certificate(folder.path());
  const std::string certificate = folder / "cert.pem";
  serve(fmt::format("--private --https 127.0.0.1:0 --rtsps 127.0.0.1:0 --tls-cert {} --tls-key {}",
                    certificate, (folder / "key.pem").string()));
  const std::string out = server->out();
  const std::size_t start = out.find("https://");
  const std::string url = out.substr(start, out.find('/', start + 8) - start);
  const std::string token(trim(read_file(library / "token")));
  const Arguments crowd = bench("load --arrivals crowd --viewers 3");
  const Arguments trusting = crowd + Arguments{"--ca", certificate};

  for (const char* protocol : {"http", "hls", "dash", "rtsp"}) {
    const JsonOutput seen(trusting + Arguments{url, "--token", token, "--protocol", protocol});
    EXPECT_NEAR(seen["playing"] * seen["seconds"], 3, 0.5) << seen.json();
  }
  EXPECT_EQ(JsonOutput(Arguments{"env", "STRIPECAST_TOKEN=" + token} + trusting +
                       Arguments{url})["errors"],
            0);
  const std::string with_password =
      must_run(crowd + Arguments{fmt::format("rtsp://me:{}@127.0.0.1:{}/clip", token, rtsp_port)});
  EXPECT_THAT(with_password, testing::Not(HasSubstr(token)));
  expect_failure(run(trusting + Arguments{url}), "give --token");
  expect_failure(run(crowd + Arguments{url, "--token", token}), "certificate is not trusted");
  expect_failure(run(trusting + Arguments{"https://localhost" + url.substr(url.rfind(':'))}),
                 "hostname mismatch");
}

TEST_F(Load, AddsUpItsThreadsAndItsTimeSeries) {
  add(make_video(folder / "clip.mp4", 2));
  serve();
  const fs::path table = folder / "series.csv";
  const JsonOutput seen(load("--arrivals crowd --viewers 9 --threads 4") +
                        Arguments{"--report", table});
  EXPECT_EQ(seen["tester_threads"], 4);
  EXPECT_EQ(seen["views"], 9);
  EXPECT_NEAR(seen["playing"] * seen["seconds"], 9 * 2, 0.5);
  const auto& series = seen.json().at("time_series").as_array();
  EXPECT_EQ(series.at(0).at("views"), 9);
  EXPECT_THAT(read_file(table), testing::StartsWith("seconds,watching,playing,"));
  EXPECT_EQ(std::ranges::count(read_file(table), '\n'), series.size() + 1);
}

TEST_F(Load, SetsItsExitStatusByThresholds) {
  add(make_video(folder / "clip.mp4", 1));
  serve();
  const std::string crowd = "--arrivals crowd --viewers 2 ";
  EXPECT_EQ(run(load(crowd + "--max-errors 0 --max-refused 0 --max-startup 1m")).status, 0);
  for (const std::string threshold : {"--max-startup 1us", "--min-playing 3"}) {
    const Finished finished = run(load(crowd + threshold));
    EXPECT_EQ(finished.status, 3) << threshold;
    EXPECT_THAT(finished.err, HasSubstr(words(threshold).front()));
    EXPECT_THAT(finished.out, HasSubstr("playing, on average"));
  }
}

TEST(Thresholds, SayWhenEveryViewStartedDuringTheWarmUp) {
  const Finished finished =
      run(bench("simulate --preset films --viewers 5 --seek-share 0 --ramp 1s --warm-up 10s "
                "--duration 12s --max-startup 1m"));
  EXPECT_EQ(finished.status, 3);
  EXPECT_THAT(finished.err, HasSubstr("no sample after the warm-up"));
}

TEST(LoadTester, HasNoFiguresAndPassesNoThresholdWithoutSamples) {
  const StubServer server([](const Request&) { return Reply{503}; });
  const Arguments refused =
      bench("load --arrivals crowd --max-hiccups 0 " + server.url() + "/a.mp4");
  const Finished finished = run(refused + Arguments{"--json"});
  EXPECT_EQ(finished.status, 3);
  EXPECT_TRUE(boost::json::parse(finished.out).at("startup_p95_ms").is_null());
  EXPECT_THAT(run(refused).out, testing::ContainsRegex("start-up, median +none"));
}

TEST_F(Load, ReplaysATraceAndThenTheServersLogOfIt) {
  add(make_video(folder / "Café, 1.mp4", 6));
  add(make_video(folder / "other.mp4", 2));
  serve();
  const fs::path trace =
      write_file(folder / "trace.csv",
                 "arrival_s,clip,start_s,watched_s\n100,\"Café, 1\",3,2\n101.5,other,,\n");
  const JsonOutput seen(load("--protocol rtsp") + Arguments{"--trace", trace});
  EXPECT_EQ(seen["views"], 2);
  EXPECT_NEAR(seen["playing"] * seen["seconds"], 2 + 2, 0.5);
  EXPECT_GE(seen["seconds"], 1.5 + 2);

  const fs::path log = write_file(folder / "log", stop().err);
  serve();
  for (const Arguments& command : {load(""), bench("simulate")}) {
    const JsonOutput again(command + Arguments{"--trace", log});
    EXPECT_EQ(again["views"], 2);
    EXPECT_NEAR(again["playing"] * again["seconds"], 2 + 2, 1.5);
  }
  const Finished unknown =
      run(load("") + Arguments{"--trace", write_file(trace, "arrival_s,clip\n0,third\n")});
  EXPECT_EQ(unknown.status, 2);
  EXPECT_THAT(unknown.err, HasSubstr("the clip \"third\""));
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

}  // namespace
}  // namespace stripecast::tests
