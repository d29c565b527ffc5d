#include <gtest/gtest.h>

#include "scheduler/admission/admission_budget.hpp"
#include "scheduler/admission/capacity.hpp"
#include "scheduler/admission/cpu_meter.hpp"
#include "scheduler/cache/eviction_order.hpp"

namespace stripecast::scheduler {
namespace {

using namespace std::chrono_literals;

TEST(ArrayCapacity, IsWhatThePlacementLetsTheDisksGive) {
  const auto disks = [](std::initializer_list<double> speeds) {
    std::vector<DiskThroughput> result;
    for (const double speed : speeds) result.push_back({speed, 1});
    return result;
  };
  struct Case {
    const char* name;
    std::vector<DiskThroughput> disks;
    int needed, pieces;
    std::size_t reserve;
    double capacity;
  };
  const std::vector<Case> cases{
      {"equal disks add up", disks({10, 10, 10, 10}), 1, 2, 0, 40},
      {"a failed disk gives nothing", disks({10, 0, 10, 10}), 1, 2, 0, 30},
      {"the reserve is the fastest", disks({10, 12, 10, 10}), 1, 2, 1, 30},
      {"one slow disk can be read around", disks({10, 1, 10, 10}), 1, 2, 0, 31},
      {"two are all that a sixth of the blocks have", disks({10, 1, 1, 10}), 1, 2, 0, 12},
      {"with one copy the slowest sets the pace", disks({10, 1, 10, 10}), 1, 1, 0, 4},
      {"parity can spare only one of two slow disks", disks({10, 1, 1, 10}), 3, 4, 0, 6}};
  for (const Case& each : cases) {
    EXPECT_NEAR(array_capacity(each.disks, each.needed, each.pieces, each.reserve), each.capacity,
                1e-6)
        << each.name;
  }
}

class AdmissionTest : public testing::Test {
 protected:
  AdmissionTest() { admission.set_capacity({100, 100}, now); }

  std::vector<ViewId> fill(double blocks_per_second) {
    return fill(ReadRate{blocks_per_second, blocks_per_second});
  }

  // Each with a clip of its own.
  std::vector<ViewId> fill(ReadRate rate, double uncached = 1) {
    std::vector<ViewId> views;
    for (;;) {
      rate.clip = ClipKey{++clips};
      const auto view = admission.admit(rate, uncached, false, now);
      if (!view) return views;
      admission.add_readers(views.emplace_back(*view), 1);
    }
  }

  // As they come over some minutes, to disks that keep up.
  std::size_t fill_slowly(const ReadRate& rate, const DiskCapacity& capacity) {
    admission = {};
    std::size_t views = 0;
    for (int step = 0; step < 500; ++step, now += 100ms) {
      admission.set_capacity(capacity, now);
      views += fill(rate).size();
    }
    return views;
  }

  std::int64_t clips = 0;
  TimePoint now{1h};
  AdmissionBudget admission;
};

TEST_F(AdmissionTest, FillsTheDisksByBitRateAndFreesWhatLeaves) {
  const std::vector<ViewId> views = fill(10);
  EXPECT_EQ(views.size(), 9);
  EXPECT_EQ(fill(2).size(), 3);
  admission.leave(views[0]);
  admission.add_readers(views[1], -1);
  now += 1s;
  EXPECT_EQ(fill(10).size(), 2);
}

TEST_F(AdmissionTest, LeavesAnotherProcessItsShare) {
  admission.set_outside_load({.disk_share = 1});
  EXPECT_EQ(fill(10).size(), 0);
  admission.set_outside_load({.disk_share = 0.5});
  EXPECT_EQ(fill(10).size(), 4);
  admission.set_capacity(SendCapacity{.network = 100});
  admission.set_outside_load({.blocks_sent = 25});
  EXPECT_EQ(fill(10).size(), 2);
}

TEST_F(AdmissionTest, TakesNewcomersSoonAfterACrowdThatWasInBefore) {
  admission.set_capacity(
      {.blocks_per_second = 100, .admissible_blocks_per_second = 100, .blocks_due = 1000}, now);
  for (int view = 0; view < 400; ++view) ASSERT_TRUE(admission.admit({0.1, 0.1}, 1, true, now));
  now += 2s;
  admission.set_capacity({100, 100}, now);
  EXPECT_FALSE(fill(1).empty());
}

TEST_F(AdmissionTest, LetsInWhoeverCostsNothingOrWasInBefore) {
  const std::vector<ViewId> views = fill(1);
  EXPECT_TRUE(admission.admit({50, 50}, 0, false, now));
  for (int block = 0; block < 20; ++block) admission.note_block(views[0], false, now);
  now += 1s;
  EXPECT_EQ(fill(1).size(), 1) << "a view that turns out to be cached frees its share";
  EXPECT_TRUE(admission.admit({50, 50}, 1, true, now));
}

TEST_F(AdmissionTest, BooksWhatSeeksThrowAway) {
  const auto load_with_seeks_every = [this](Duration interval) {
    const std::vector<ViewId> views = fill(10);
    for (const TimePoint end = now + 5min; now < end; now += 1s) {
      const bool seeks = now.time_since_epoch() % interval == 0s;
      for (const ViewId view : views) {
        admission.note_block(view, true, now);
        if (seeks) admission.set_clip_start(view, now - 1h, now);
      }
      std::ignore = admission.stats(now);
    }
    const double load = admission.stats(now).load;
    for (const ViewId view : views) admission.leave(view);
    now += 1h;
    return load;
  };
  EXPECT_NEAR(load_with_seeks_every(1000h), 0.9, 0.001);
  EXPECT_NEAR(load_with_seeks_every(10s), 0.9 * (10 + 6) / 10, 0.1);
}

TEST_F(AdmissionTest, FreesAtOnceTheShareOfAViewThatHasAllItsBytes) {
  const std::vector<ViewId> views = fill(10);
  admission.finish_reading(views[0]);
  EXPECT_EQ(fill(10).size(), 1);
}

TEST_F(AdmissionTest, LeavesRepairItsShareAndMoreUntilItGetsThat) {
  EXPECT_EQ(fill_slowly({2, 2}, {100, 100}), 48);
  DiskCapacity capacity{.blocks_per_second = 100,
                        .admissible_blocks_per_second = 100,
                        .repair_blocks_per_second = 11};
  EXPECT_EQ(fill_slowly({2, 2}, capacity), 43);
  capacity.repair_blocks_per_second = 9;
  EXPECT_EQ(fill_slowly({2, 2}, capacity), 30);
}

TEST_F(AdmissionTest, KeepsTheReserveAndHeedsABacklog) {
  admission.set_capacity({100, 50}, now);
  EXPECT_EQ(fill(10).size(), 4);
  admission.set_capacity(
      {.blocks_per_second = 100, .admissible_blocks_per_second = 100, .blocks_due = 200}, now);
  EXPECT_EQ(fill(10).size(), 0);
  EXPECT_EQ(admission.first_waiting(), std::nullopt);
  admission.set_capacity({100, 100}, now);
  EXPECT_EQ(fill(10).size(), 1) << "those who have queued come in one by one";
}

TEST_F(AdmissionTest, MakesTheNewestWaitWhileCapacityIsShort) {
  const std::vector<ViewId> views = fill(10);
  admission.set_capacity({.blocks_per_second = 65, .blocks_due = 100}, now);
  EXPECT_EQ(admission.first_waiting(), views[6]);
  admission.leave(views[0]);
  admission.set_capacity({.blocks_per_second = 65}, now);
  EXPECT_EQ(admission.first_waiting(), views[7]);
  admission.set_capacity({.blocks_per_second = 100}, now);
  EXPECT_EQ(admission.first_waiting(), std::nullopt);
}

TEST_F(AdmissionTest, LetsInAsManyAsTheReadsThatFitInMemoryAllow) {
  // Four disks of 10 ms and 200 blocks a second.
  DiskCapacity capacity{
      .blocks_per_second = 267, .admissible_blocks_per_second = 267, .seek_share = 2.0 / 3};
  const ReadRate player{.blocks = 1, .seeks = 1, .seconds = 600, .player_buffer_seconds = 10};
  const ReadRate real_time{.blocks = 1, .seeks = 1, .seconds = 600};
  struct Case {
    const char* name;
    const ReadRate& rate;
    double extent_blocks, memory_blocks, views;
    Limit limit;
  };
  const std::vector<Case> cases{
      {"a seek for each block", player, 1, 1e5, 0.97 * 267, Limit::kDisks},
      {"a seek for each extent", player, 16, 1e5, 0.97 * 4000 / (5 + 10.0 / 16), Limit::kDisks},
      {"only what a player takes at once", player, 16, 220, 0.97 * 4000 / (5 + 10.0 / 7),
       Limit::kMemory},
      {"four blocks each in real time", real_time, 16, 440, 96, Limit::kMemory}};
  for (const Case& each : cases) {
    capacity.extent_blocks = each.extent_blocks;
    capacity.memory_blocks = each.memory_blocks;
    EXPECT_NEAR(fill_slowly(each.rate, capacity), each.views, 0.02 * each.views) << each.name;
    EXPECT_EQ(admission.stats(now).limit, each.limit) << each.name;
  }
  EXPECT_EQ(admission.stats(now + 1min).limit, std::nullopt);
}

TEST_F(AdmissionTest, CountsCachedViewsAgainstTheNetworkAndTheCpu) {
  admission.set_capacity(SendCapacity{.network = 101});
  EXPECT_EQ(fill({10, 10}, 0).size(), 9);
  EXPECT_EQ(admission.stats(now).limit, Limit::kNetwork);
  admission.set_capacity(SendCapacity{.cpu = 201});
  EXPECT_EQ(fill({10, 10}, 0).size(), 9);
  EXPECT_EQ(admission.stats(now).limit, Limit::kCpu);
}

TEST_F(AdmissionTest, CountsPeaksWhereTheyCoincide) {
  const auto with_peak_at = [](std::size_t interval) {
    RateProfile profile(20, 0.8F);
    profile.at(interval) = 4.8F;
    return ReadRate{
        .blocks = 2, .seeks = 2, .seconds = 100, .profile = std::make_shared<RateProfile>(profile)};
  };
  EXPECT_EQ(fill(with_peak_at(7)).size(), 10);

  admission = {};
  admission.set_capacity({100, 100}, now);
  std::size_t views = 0;
  while (admission.admit(with_peak_at(views % 20), 1, false, now)) ++views;
  EXPECT_GT(views, 42);
}

TEST(SharingForecast, KeepsTheShortGapsWhenMemoryRunsShort) {
  const TimePoint now{1h};
  const ReadRate film{.blocks = 1, .seeks = 1, .seconds = 1000, .clip = ClipKey{1}};
  const std::vector<SharingForecast::View> views{
      {&film, now - 500s}, {&film, now - 100s}, {&film, now - 80s}, {&film, now - 78s}};
  const auto must_read = [&](double memory_blocks) {
    std::vector<bool> result;
    for (const auto& outlook : SharingForecast().update(views, memory_blocks))
      result.push_back(outlook.must_read);
    return result;
  };
  EXPECT_EQ(must_read(1001), std::vector<bool>({false, false, false, false}));
  EXPECT_EQ(must_read(100), std::vector<bool>({true, true, false, false}));
  EXPECT_EQ(must_read(0), std::vector<bool>({true, true, true, false}));
}

TEST(CpuMeter, GivesALimitOnlyWhileAThreadIsBusyAndLate) {
  struct Case {
    const char* name;
    double busy_share;
    Duration lateness;
    int late_every;
    double capacity;
  };
  const std::vector<Case> cases{{"busy but in time", 1, 2ms, 1, HUGE_VAL},
                                {"one stall at a time", 1, 1s, 3, HUGE_VAL},
                                {"late but idle", 0.01, 1s, 1, HUGE_VAL},
                                {"busy and late", 0.95, 50ms, 1, 4000},
                                {"sharing its core", 0.4, 200ms, 1, 4000}};
  for (const Case& each : cases) {
    CpuMeter meter(2);
    TimePoint now{1h};
    for (int sample = 0; sample < 20; ++sample, now += CpuMeter::kSampleInterval) {
      meter.note(0, 0.1, 0ms, 1000 * sample, now);
      meter.note(1, each.busy_share, sample % each.late_every == 0 ? each.lateness : 0ms,
                 1000 * sample, now);
    }
    EXPECT_EQ(meter.capacity(now), each.capacity) << each.name;
    EXPECT_EQ(meter.capacity(now + 1min), HUGE_VAL) << each.name;
  }
}

TEST(EvictionOrder, SparesTheLookaheadAndThenTheLatestClipStarts) {
  const TimePoint now{1h};
  EvictionOrder order(1);
  order.rank(CacheKey{1}, 1, now + 5s, false);
  order.rank(CacheKey{2}, 1, std::nullopt, true);
  order.rank(CacheKey{3}, 1, std::nullopt, true);
  order.rank(CacheKey{4}, 1, std::nullopt, false);
  EXPECT_EQ(order.spare_bytes(now), 3);
  for (const CacheKey expected : {CacheKey{2}, CacheKey{4}, CacheKey{3}, CacheKey{1}}) {
    EXPECT_EQ(order.victim(now, now), expected);
    order.forget(expected);
  }
}

}  // namespace
}  // namespace stripecast::scheduler
