// The engine at full load, in virtual time.

#include "client/simulation/engine_trial.hpp"

#include <gtest/gtest.h>

namespace stripecast::client {
namespace {

using scheduler::Limit;

constexpr std::uint64_t kMebibyte = 1 << 20;

// Four disks whose transfer rate alone would allow 800 viewers.
EngineTrial on_todays_disks(std::size_t viewers, std::uint64_t cache_mebibytes = 1024) {
  return {.array = {.disks = std::vector<storage::DiskSpeed>(4, {0.010, 200e6}),
                    .engine = {.cache_bytes = cache_mebibytes * kMebibyte},
                    .clips = 2000,
                    .clip_bytes = 60'000'000},
          .viewers = viewers};
}

TEST(FullLoad, GetsTwiceAsManyViewersFromExtentsAsFromSingleBlocks) {
  EngineTrial trial = on_todays_disks(700);
  const EngineTrialResult extents = run_trial(trial);
  trial.array.library.extent_blocks = 1;
  const EngineTrialResult blocks = run_trial(trial);
  EXPECT_GT(extents.playing, 570);
  EXPECT_NEAR(blocks.playing, 265, 10);
  EXPECT_EQ(blocks.limit, Limit::kDisks);
  EXPECT_EQ(extents.hiccups + blocks.hiccups, 0);
  EXPECT_LT(extents.startup_p95_ms, 60);
  EXPECT_GT(extents.counters.reads_moved_by_flow, 0);
}

TEST(FullLoad, PlaysOnWhenADiskDies) {
  EngineTrial trial = on_todays_disks(400);
  trial.loses_a_disk = true;
  const EngineTrialResult result = run_trial(trial);
  EXPECT_GT(result.playing, 395);
  EXPECT_EQ(result.hiccups, 0);
}

TEST(FullLoad, LetsInNobodyWhoThenStalls) {
  struct Case {
    const char* name;
    void (*change)(EngineTrial& trial);
    double min_playing;
    std::optional<Limit> limit = Limit::kMemory;
  };
  const std::vector<Case> cases{
      {"a small cache", [](EngineTrial& trial) { trial = on_todays_disks(700, 256); }, 500},
      {"a tiny cache", [](EngineTrial& trial) { trial = on_todays_disks(700, 16); }, 20},
      {"viewers who take nothing early", [](EngineTrial& trial) { trial.buffer_seconds = 0; }, 200},
      {"large blocks", [](EngineTrial& trial) { trial.array.library.block_size = 8 << 20; }, 400,
       std::nullopt},
      {"parity",
       [](EngineTrial& trial) {
         trial.array.library.redundancy = {3, 4};
       },
       380, std::nullopt},
      {"all at once", [](EngineTrial& trial) { trial.ramp_seconds = 0.01; }, 450, std::nullopt},
      {"shared clips and three blocks each",
       [](EngineTrial& trial) {
         trial = {.array = {.disks = std::vector<storage::DiskSpeed>(24, {0.001, 200e6}),
                            .library = {.block_size = 64 << 10, .extent_blocks = 1},
                            .engine = {.round = std::chrono::milliseconds(500),
                                       .disk_budget = 1,
                                       .cache_bytes = 16 * kMebibyte},
                            .clips = 10,
                            .clip_bytes = 3'750'000},
                  .viewers = 80,
                  .buffer_seconds = 0};
       },
       30}};
  for (const Case& each : cases) {
    EngineTrial trial = on_todays_disks(700);
    each.change(trial);
    const EngineTrialResult result = run_trial(trial);
    EXPECT_EQ(result.hiccups, 0) << each.name;
    EXPECT_GT(result.playing, each.min_playing) << each.name;
    EXPECT_GT(result.refusals, 0) << each.name;
    EXPECT_EQ(result.limit, each.limit ? each.limit : result.limit) << each.name;
  }
}

}  // namespace
}  // namespace stripecast::client
