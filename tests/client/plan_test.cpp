#include "client/planning/plan.hpp"

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include "client/comparison/verdict.hpp"
#include "client/planning/cluster.hpp"
#include "client/scenario/scaling.hpp"
#include "client/simulation/engine/capacity.hpp"

namespace stripecast::client {
namespace {

using namespace std::chrono_literals;
using scheduler::Layout;
using scheduler::Limit;
using testing::HasSubstr;

Scenario on_slow_disks() {
  return {.disk_kinds = {{8, {0.010, 10e6}}},
          .bits_per_second = 2e6,
          .workload = {.warm_up = 15s, .avoids_repeats = true}};
}

TEST(Plan, OrdersItsFiguresAndPaysForHavingOneCopy) {
  PlanSettings settings{.scenario = on_slow_disks(), .disk_bytes = 1'000'000'000};
  const Plan plan = make_plan(settings);
  EXPECT_EQ(plan.setup.library.block_size, 1 << 20);
  EXPECT_EQ(plan.usable_bytes, 4'000'000'000);
  EXPECT_EQ(plan.whole.by_transfer_rate, 320);
  EXPECT_EQ(plan.whole.with_seeks, 292);
  EXPECT_THAT(plan.whole.simulated, testing::AllOf(testing::Gt(260), testing::Le(292)));
  EXPECT_LT(plan.whole.guaranteed, plan.whole.simulated);
  EXPECT_EQ(plan.with_a_disk_lost.value().with_seeks, 255);

  settings.scenario.redundancy.pieces = 1;
  const Plan single = make_plan(settings);
  EXPECT_LT(single.whole.simulated, plan.whole.simulated);
  EXPECT_FALSE(single.with_a_disk_lost);
}

TEST(Plan, NamesWhatBinds) {
  PlanSettings settings{.scenario = on_slow_disks()};
  EXPECT_EQ(make_plan(settings).whole.limit, Limit::kDisks);
  settings.scenario.network_bits_per_second = 200e6;
  const Capacity by_network = make_plan(settings).whole;
  EXPECT_EQ(by_network.limit, Limit::kNetwork);
  EXPECT_NEAR(by_network.simulated, 90, 2);
  settings.scenario.cache_bytes = 8 << 20;
  EXPECT_EQ(make_plan(settings).whole.limit, Limit::kMemory);
}

TEST(Plan, GetsTheSameFromASmallerArray) {
  Scenario mixed = on_slow_disks();
  mixed.disk_kinds = {{24, {0.010, 10e6}}, {24, {0.005, 20e6}}};
  mixed.cache_bytes = std::uint64_t{6} << 30;
  Scenario flash = on_slow_disks();
  flash.disk_kinds = {{4, {0.0001, 500e6}}};
  flash.bits_per_second = 10e6;
  flash.cache_bytes = std::uint64_t{4} << 30;
  for (const Scenario& scenario : {mixed, flash}) {
    const ScaledScenario scaled = with_fewer_viewers(scenario, 500);
    const double whole = find_capacity(scenario).counted.playing();
    EXPECT_GT(scaled.factor, 3);
    EXPECT_NEAR(scaled.factor * find_capacity(scaled.scenario).counted.playing(), whole,
                0.04 * whole);
  }
}

TEST(Plan, SizesAClusterByWhatLimitsItsNodes) {
  // A clip is 2.25 GB, so a node has room for 1,001 and the library has 400,000.
  PlanSettings settings{.library_bytes = 900'000'000'000'000,
                        .cluster = {.viewers = 100'000, .zipf = 0}};
  const Plan node{.usable_bytes = 2'252'250'000'000,
                  .with_a_disk_lost = Capacity{.simulated = 1000}};
  const ClusterPlan by_disks = make_cluster_plan(settings, node);
  EXPECT_EQ(by_disks.nodes, 105);
  EXPECT_NEAR(by_disks.store_bits_per_second, 0.75 * 500e9, 1e6);

  settings.cluster.zipf = 1;
  EXPECT_NEAR(make_cluster_plan(settings, node).miss_share, std::log(4) / std::log(800'000), 0.001);
  settings.cluster.network_bits_per_second = 1e9;
  const ClusterPlan by_network = make_cluster_plan(settings, node);
  EXPECT_EQ(by_network.viewers_per_node, 160);
  EXPECT_EQ(by_network.store_bits_per_second, 0);
}

TEST(Comparison, FindsThatLockstepSuffersMostFromALostDiskAndThatDeadlineStartsSoonest) {
  Scenario scenario = on_slow_disks();
  scenario.workload.behaviour.seek_interval = 5min;
  const ContenderResults results = run_contenders({list_contenders(scenario, std::nullopt)});
  ASSERT_EQ(results.degraded.size(), 6);
  EXPECT_LT(results.degraded[0].viewers.highest, results.degraded[1].viewers.lowest);
  for (std::size_t row = 0; row < 6; ++row) {
    EXPECT_LT(results.degraded[row].viewers.mean.value(),
              results.healthy[row].viewers.mean.value());
    EXPECT_LE(results.healthy[row].viewers.highest, scenario.raw_viewers());
    EXPECT_EQ(results.healthy[row].seek_wait_p50_ms.mean.value() < 500, row >= 2);
  }
}

TEST(Verdict, CallsATieUnlessTheGapIsBeyondTheSeedsAndMatters) {
  const auto verdict = [](Spread round_robin, Spread random, double random_wait = 50) {
    const auto result = [](Layout layout, Spread viewers, double wait) {
      return ContenderResult{.setup = {.library = {.layout = layout}},
                             .viewers = viewers,
                             .seek_wait_p95_ms = {wait, wait, wait}};
    };
    return verdict_on({{result(Layout::kRoundRobin, round_robin, 50),
                        result(Layout::kRandom, random, random_wait)}});
  };
  EXPECT_THAT(verdict({100, 99, 101}, {110, 109, 111}).at(1),
              HasSubstr("random holds more viewers (110 against 100)"));
  EXPECT_THAT(verdict({110, 109, 111}, {100, 99, 101}).at(0),
              HasSubstr("best is deadline on round-robin,"));
  EXPECT_THAT(verdict({100, 90, 110}, {110, 105, 115}).at(1), HasSubstr("it is a tie"));
  EXPECT_THAT(verdict({100, 100, 100}, {101, 101, 101}).at(1), HasSubstr("it is a tie"));
  EXPECT_THAT(verdict({100, 100, 100}, {101, 101, 101}, 900).at(1),
              HasSubstr("round-robin seeks sooner"));
}

}  // namespace
}  // namespace stripecast::client
