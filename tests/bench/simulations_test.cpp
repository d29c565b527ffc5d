// simulate, compare and plan, from the command line.
#include <unistd.h>

#include "tests/bench/bench.hpp"

namespace stripecast::tests {
namespace {

using testing::HasSubstr;

constexpr std::string_view kSlowDisks = " --disks 4 --disk-speed 10MB/s --bit-rate 2Mb/s ";

Arguments on_slow_disks(const std::string& command, const std::string& flags = "") {
  return bench(fmt::format("{}{}{}", command, kSlowDisks, flags));
}

TEST(Bench, WritesAPageOfPlotsForEachCommand) {
  const TemporaryFolder folder;
  for (const char* arguments :
       {"simulate --rounds 100", "compare --seeds 1 --rounds 100 --copies 1 2 --viewers 200 250",
        "plan --disk-speed 10MB/s", "simulate --preset films --viewers 20",
        "experiment write-queues"}) {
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

TEST(Bench, TakesOneScenarioFileForAllThreeCommands) {
  const TemporaryFolder folder;
  const Arguments file{"--scenario", write_file(folder / "site.toml", R"(
    disks = [2, 2]
    disk_speed = ["10MB/s", "20MB/s"]
    disk-size = "1TB"
    seek-time = "8ms"
    bit-rate = "2Mb/s"
    seek-every = "2m"
    copies = 3
    viewers = 40
    fail-at = "20s"
    seeds = 1
  )")};
  const JsonOutput simulated(bench("simulate") + file);
  const JsonOutput by_flags(
      bench("simulate --disks 2,2 --disk-speed 10MB/s,20MB/s --seek 8ms --bit-rate 2Mb/s "
            "--seek-every 2m --copies 3 --viewers 40 --fail-at 20s"));
  EXPECT_EQ(simulated.json(), by_flags.json());
  EXPECT_GT(simulated["seeks"], 0);
  EXPECT_EQ(JsonOutput(bench("simulate --parity 2+1") + file)["pieces_needed"], 2);

  const JsonOutput planned(bench("plan") + file);
  EXPECT_EQ(planned.json().at("viewers").at("raw_limit"), 240);
  EXPECT_FALSE(planned.json().as_object().contains("cluster"));
  const JsonOutput compared(bench("compare") + file + Arguments{"--report", folder / "a.html"});
  EXPECT_EQ(compared.json().at("results").as_array().size(), 12);
  EXPECT_THAT(read_file(folder / "a.html"),
              testing::AllOf(HasSubstr("Wait after a seek"), HasSubstr("Verdict")));
}

TEST(Bench, SweepsAnySetting) {
  const std::string table = must_run(
      on_slow_disks("simulate", "--sweep viewers=20:40:10 --sweep cache=32MiB,1GiB --csv"));
  EXPECT_THAT(table, testing::StartsWith("swept_viewers,swept_cache,viewers,"));
  EXPECT_THAT(table, HasSubstr("\n30,1GiB,30,"));
  EXPECT_EQ(std::ranges::count(table, '\n'), 1 + 3 * 2);

  const JsonOutput plans(bench("plan --disk-speed 10MB/s --sweep disks=4,2+6"));
  EXPECT_EQ(plans.json().at("results").at(1).at("viewers_raw_limit"), 128);
  const Finished broken =
      run(bench("simulate --rounds 50 --max-hiccups 0 --viewers 150 --sweep copies=1,4"));
  EXPECT_EQ(broken.status, 3);
  EXPECT_THAT(broken.err, testing::AllOf(HasSubstr("with --copies 1,"),
                                         testing::Not(HasSubstr("with --copies 4,"))));
}

TEST(Bench, SweepsWithFilesThatComeThroughAPipe) {
  const TemporaryFolder folder;
  for (const auto& [flag, text] : {std::pair("--trace", "arrival_s,clip,watched_s\n0,a,5\n1,b,5\n"),
                                   {"--scenario", "viewers = 7\n"}}) {
    const fs::path file = write_file(folder / "input", text);
    const Arguments sweep =
        on_slow_disks("simulate", "--sweep cache=32MiB,1GiB --csv") + Arguments{flag};
    EXPECT_EQ(must_run(Arguments{"sh", "-c", R"(cat "$0" | "$@" /dev/stdin)", file} + sweep),
              must_run(sweep + Arguments{file}))
        << flag;
  }
}

TEST(Bench, ComparesTheViewersAskedForWhenItScalesDown) {
  const auto playing = [](const Arguments& flags) {
    const JsonOutput compared(
        bench("compare --disks 24 --policy deadline --layout random --viewers 2 --seeds 1") +
        flags);
    return compared.json().at("results").at(0).at("playing").to_number<double>();
  };
  EXPECT_NEAR(playing({}), playing({"--exact"}), 0.1);
}

TEST(Bench, WritesTheFormatThatTheReportsNameAsksFor) {
  const TemporaryFolder folder;
  for (const auto& [name, start] : {std::pair("a.csv", "policy,layout,"),
                                    {"a.CSV", "policy,"},
                                    {"a.json", "{"},
                                    {"a.txt", "Simulation\n"},
                                    {"a.svg", "<svg"},
                                    {"a", "<!doctype"}}) {
    must_run(bench("simulate --rounds 10 --warm-up 0") + Arguments{"--report", folder / name});
    EXPECT_THAT(read_file(folder / name), testing::StartsWith(start));
  }
}

TEST(Bench, SaysNoneWhereItHasNoSamples) {
  const Arguments films = bench("simulate --clip-blocks 7200 --clips 4 --viewers 1 --rounds 5");
  EXPECT_TRUE(JsonOutput(films).json().at("startup_p95_rounds").is_null());
  EXPECT_THAT(must_run(films), testing::ContainsRegex("median +none"));
  EXPECT_TRUE(
      JsonOutput(on_slow_disks("simulate", "--viewers 5")).json().at("seek_wait_p95_ms").is_null());
}

TEST(Bench, RefusesAnImpossibleScenarioWithTheReason) {
  const std::vector<std::pair<std::string, std::string>> cases{
      {"simulate --copies 51", "at least 51 disks"},
      {"simulate --policy lockstep --layout random", "needs the layout round-robin"},
      {"simulate --zipf nan", "--zipf"},
      {"simulate --seek 0.3", "--seek-share"},
      {"simulate --disk-speed 250", "needs a unit"},
      {"simulate --disk-speed 1MB/s --rounds 9", "--rounds is of the papers' workload"},
      {"simulate --preset films --warm-up 10", "with its unit"},
      {"simulate --preset films --fail-at 2m", "shorter than --duration"},
      {"simulate --preset films --cache 1MiB", "four blocks"},
      {"simulate --preset films --protocol hls", "http or rtsp"},
      {"simulate --disks 2,2,2 --disk-speed 1MB/s,2MB/s", "one for each"},
      {"simulate --sweep colour=1,2", "no setting"},
      {"simulate --sweep viewers=9:1:1", "FROM:TO:STEP"},
      {"simulate --sweep viewers=1:9999:1", "at most 1000"},
      {"compare --preset films --copies 1 2", "--sweep copies=1,2"},
      {"compare --parity 4+1 --policy lockstep", "not parity"},
      {"plan --seek 10", "with its unit"},
      {"plan --library-size 1PB", "does not fit"},
      {"plan --bit-rate 5MB/s", "--bit-rate"},
      {"plan --bit-rate 100Gb/s", "slower than the bit rate"},
      {"plan --disks 1", "at least 2 disks"},
      {"experiment nothing", "one of"}};
  for (const auto& [arguments, reason] : cases) {
    const Finished finished = run(bench(arguments));
    EXPECT_EQ(finished.status, 2) << arguments;
    EXPECT_THAT(finished.err, HasSubstr(reason)) << arguments;
    EXPECT_EQ(std::ranges::count(finished.err, '\n'), 1) << finished.err;
  }
}

TEST(Bench, WarnsOfTheNetworkThatFastDisksNeed) {
  const Finished finished = run(bench(
      "plan --disks 4 --disk-speed 500MB/s --seek-time 100us --cache 16GiB --bit-rate 50Mb/s"));
  EXPECT_THAT(finished.err, HasSubstr("Gb/s of network"));
}

TEST(Bench, ChecksAScenarioLiveOnModelledDisks) {
  if (!fs::exists(STRIPECAST_PROGRAMS "/stripecast-disks") || ::geteuid() != 0)
    GTEST_SKIP() << "it takes libfuse and root";
  const TemporaryFolder folder;
  const JsonOutput figures(
      Arguments{"env", "TMPDIR=" + folder.path().string()} +
      on_slow_disks("compare",
                    "--live --policy deadline --layout random --clips 20 "
                    "--clip-length 10s --viewers 10 --duration 8s --fail-at 3s"));
  const boost::json::value& result = figures.json().at("results").at(0);
  EXPECT_EQ(result.at("live").at("errors"), 0);
  EXPECT_NEAR(result.at("live").at("playing").to_number<double>(),
              result.at("simulated").at("playing").to_number<double>(), 1);
  EXPECT_TRUE(fs::is_empty(folder.path()));
}

}  // namespace
}  // namespace stripecast::tests
