// The engine at full load, in virtual time.
#include <gtest/gtest.h>

#include "client/simulation/engine/capacity.hpp"

namespace stripecast::client {
namespace {

using namespace std::chrono_literals;
using scheduler::Limit;

constexpr std::uint64_t kMebibyte = 1 << 20;

// Four disks whose transfer rate alone would allow 800 viewers.
Scenario on_todays_disks(std::size_t viewers) {
  return {.disk_kinds = {{4, {0.010, 200e6}}},
          .bits_per_second = 8e6,
          .clip_length = 60s,
          .workload = {.viewers = viewers, .warm_up = 15s, .avoids_repeats = true}};
}

TEST(FullLoad, GetsTwiceAsManyViewersFromExtentsAsFromSingleBlocks) {
  Scenario scenario = on_todays_disks(700);
  const TrialFigures extents = measure(scenario);
  EXPECT_GT(run_trial(scenario).counters.reads_moved_by_flow, 0);
  scenario.extent_size = kMebibyte;
  const TrialFigures blocks = measure(scenario);
  EXPECT_GT(extents.counted.playing(), 570);
  EXPECT_NEAR(blocks.counted.playing(), 265, 10);
  EXPECT_EQ(blocks.limit, Limit::kDisks);
  EXPECT_EQ(extents.hiccups + blocks.hiccups, 0);
  EXPECT_LT(extents.counted.startup_ms(95).value(), 60);
}

TEST(FullLoad, PlaysOnWhenADiskDies) {
  Scenario scenario = on_todays_disks(400);
  scenario.fail_at = 15s;
  const TrialFigures result = measure(scenario);
  EXPECT_GT(result.counted.playing(), 395);
  EXPECT_EQ(result.hiccups, 0);
}

struct OverloadCase {
  const char* name;
  void (*change)(Scenario& scenario);
  double min_playing;
  std::optional<Limit> limit;
};

void expect_no_stalls(const Scenario& base, std::span<const OverloadCase> cases) {
  for (const OverloadCase& each : cases) {
    Scenario scenario = base;
    each.change(scenario);
    const TrialFigures result = measure(scenario);
    EXPECT_EQ(result.hiccups, 0) << each.name;
    EXPECT_GT(result.counted.playing(), each.min_playing) << each.name;
    EXPECT_GT(result.counted.refused, 0) << each.name;
    EXPECT_EQ(result.limit, each.limit ? each.limit : result.limit) << each.name;
  }
}

TEST(FullLoad, LetsInNobodyWhoThenStalls) {
  const std::vector<OverloadCase> cases{
      {"a small cache", [](Scenario& it) { it.cache_bytes = 256 * kMebibyte; }, 500,
       Limit::kMemory},
      {"a tiny cache", [](Scenario& it) { it.cache_bytes = 16 * kMebibyte; }, 20, Limit::kMemory},
      {"viewers who take nothing early",
       [](Scenario& it) { it.workload.protocol = Protocol::kRtsp; }, 200, Limit::kMemory},
      {"a slow network", [](Scenario& it) { it.network_bits_per_second = 1e9; }, 100,
       Limit::kNetwork},
      {"large blocks", [](Scenario& it) { it.block_size = 8 * kMebibyte; }, 400},
      {"parity",
       [](Scenario& it) {
         it.redundancy = {3, 4};
       },
       380},
      {"all at once", [](Scenario& it) { it.workload.ramp = 10ms; }, 450},
      {"shared clips and three blocks each",
       [](Scenario& it) {
         it = {.disk_kinds = {{24, {0.001, 200e6}}},
               .block_size = 64 << 10,
               .extent_size = 64 << 10,
               .cache_bytes = 16 * kMebibyte,
               .round = 500ms,
               .disk_budget = 1,
               .bits_per_second = 500e3,
               .clip_length = 60s,
               .clips = 10,
               .workload = {.protocol = Protocol::kRtsp,
                            .viewers = 80,
                            .warm_up = 15s,
                            .avoids_repeats = true}};
       },
       30, Limit::kMemory}};
  expect_no_stalls(on_todays_disks(700), cases);
}

// Short clips hide a slight excess, since their viewers leave before their buffers have run down.
TEST(FullLoad, StaysSmoothWhenTheViewersStayForAFilm) {
  const std::vector<OverloadCase> cases{
      {"who just watch", [](Scenario& /*it*/) {}, 640},
      {"who seek now and then", [](Scenario& it) { it.workload.behaviour.seek_interval = 10min; },
       630},
      {"who seek often", [](Scenario& it) { it.workload.behaviour.seek_interval = 1min; }, 550},
      {"with parity",
       [](Scenario& it) {
         it.redundancy = {3, 4};
       },
       490},
      {"with one copy",
       [](Scenario& it) {
         it.redundancy = {1, 1};
       },
       520}};
  Scenario films = on_todays_disks(800);
  films.clip_length = 2h;
  films.workload.duration = 4min;
  expect_no_stalls(films, cases);
}

}  // namespace
}  // namespace stripecast::client
