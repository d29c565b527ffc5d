// The server and the load tester count the same things, from the two ends.
#include "tests/bench/bench.hpp"

namespace stripecast::tests {
namespace {

class Agreement : public Load, public testing::WithParamInterface<std::string> {
 protected:
  // Each needs nearly eight blocks a second.
  void add_clips(int count, double seconds) {
    init("--block-size 64KiB --extent-size 64KiB --copies 4");
    const fs::path clip = make_steady_video(folder / "clips/0.mp4", seconds, 4000);
    for (int number = 1; number < count; ++number)
      fs::create_symlink(clip, folder / fmt::format("clips/{}.mp4", number));
    add(folder / "clips");
  }

  [[nodiscard]] Arguments crowd(int viewers, std::string_view flags = "") const {
    return load(fmt::format("--arrivals crowd --no-repeats --viewers {} --protocol {} {}", viewers,
                            GetParam(), flags));
  }

  void expect_agreement(const JsonOutput& seen, std::string_view key) const {
    EXPECT_GT(seen[key], 0) << key;
    EXPECT_NEAR(stat(key), seen[key], seen[key] / 10) << key;
  }

  void SetUp() override { fs::create_directory(folder / "clips"); }
};

INSTANTIATE_TEST_SUITE_P(, Agreement, testing::Values("http", "hls", "dash", "rtsp"),
                         [](const auto& each) { return each.param; });

TEST_P(Agreement, OnHiccupsAndStartUpUnderOverload) {
  // The viewers are in step, so one stall more or less in each view must be well under a tenth.
  add_clips(12, 30);
  // It lets everybody in, and gives each four blocks a second.
  serve("--policy matching --round 250ms --disk-budget 3");
  const JsonOutput seen(crowd(12));
  EXPECT_TRUE(eventually([&] { return stat("viewers") == 0; }));
  for (const char* key : {"views", "hiccups", "startup_p50_ms", "startup_p95_ms"})
    expect_agreement(seen, key);
}

TEST_P(Agreement, OnRefusals) {
  add_clips(20, 4);
  serve("--round 200ms --disk-budget 2");
  expect_agreement(JsonOutput(crowd(20)), "refused");
}

TEST_P(Agreement, OnHowManyAreWatching) {
  add_clips(4, 4);
  serve();
  Process tester(load("--viewers 20 --ramp 0s --duration 5m --protocol " + GetParam()));
  // By then each has changed clips, and left a view behind.
  ASSERT_TRUE(eventually([&] { return stat("views") >= 40; }));
  double viewers = 0;
  double samples = 0;
  ASSERT_TRUE(eventually([&] {
    viewers += stat("viewers");
    ++samples;
    return stat("views") >= 80;
  }));
  // Each takes a break of a quarter of a second between clips.
  EXPECT_NEAR(viewers / samples, 20 * 4 / 4.25, 2);
}

}  // namespace
}  // namespace stripecast::tests
