#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include "client/experiments/experiments.hpp"
#include "client/planning/cluster.hpp"
#include "client/planning/guarantee.hpp"
#include "client/planning/plan.hpp"
#include "client/simulation/paper_comparison.hpp"

namespace stripecast::client {
namespace {

using scheduler::PolicyKind;

constexpr std::array<std::size_t, 6> kLoads{125, 150, 175, 200, 225, 250};

SimulationSettings paper(PolicyKind policy, std::size_t copies, std::size_t viewers) {
  SimulationSettings settings = paper_settings(policy, copies, viewers);
  settings.shares_reads = false;
  return settings;
}

SimulationFigures medians(const SimulationSettings& settings, std::size_t seeds = 5) {
  return median_figures({&settings, 1}, seeds).front();
}

TEST(Simulation, IsWithinAPointOfThePapersOneCopyRow) {
  for (const std::size_t viewers : kLoads) {
    EXPECT_NEAR(medians(paper(PolicyKind::kMatching, 1, viewers), 11).hiccup_percent,
                published_hiccup_percent(1, viewers).value(), 1)
        << viewers << " viewers";
  }
}

TEST(Simulation, HardlyHiccupsWithTwoCopiesAndNeverWithThree) {
  EXPECT_LT(medians(paper(PolicyKind::kMatching, 2, 250), 11).hiccup_percent, 0.02);
  SimulationSettings three = paper(PolicyKind::kMatching, 3, 250);
  for (three.seed = 1; three.seed <= 5; ++three.seed)
    EXPECT_EQ(simulate(three).hiccups, 0) << three.seed;
}

TEST(Simulation, NeverHiccupsInLockstepEvenWhenOverloaded) {
  for (const std::size_t copies : {1, 2, 4}) {
    for (const std::size_t viewers : {125, 250, 400}) {
      SimulationSettings settings = paper(PolicyKind::kLockstep, copies, viewers);
      settings.seed = copies + viewers;
      const SimulationResult result = simulate(settings);
      EXPECT_EQ(result.hiccups, 0) << copies << " copies, " << viewers << " viewers";
      EXPECT_LE(result.reads, 250 * settings.rounds);
    }
  }
}

TEST(Simulation, MakesNewcomersWaitBehindConvoysInLockstep) {
  const auto wait = [](std::size_t copies, std::size_t viewers) {
    return medians(paper(PolicyKind::kLockstep, copies, viewers)).startup_p95_rounds;
  };
  EXPECT_LE(wait(1, 125), 3);
  EXPECT_GE(wait(1, 250), 15);
  EXPECT_GE(wait(1, 250), 3 * wait(1, 200)) << "the wait grows far faster than the load";
  EXPECT_LT(wait(2, 250), wait(1, 250));
  EXPECT_GE(wait(4, 250), 3) << "copies shorten it, but do not end it";
  EXPECT_EQ(medians(paper(PolicyKind::kMatching, 2, 250)).startup_p95_rounds, 1);
}

TEST(Simulation, SavesReadsBySharingAndLosesNoBlockWhenSendingLate) {
  SimulationSettings settings = paper(PolicyKind::kMatching, 1, 250);
  const SimulationResult alone = simulate(settings);
  EXPECT_EQ(alone.reads + alone.hiccups, alone.blocks);
  settings.sends_late = true;
  const SimulationResult late = simulate(settings);
  EXPECT_EQ(late.reads, late.blocks);
  EXPECT_GT(late.hiccups, 0);
  settings.sends_late = false;
  settings.shares_reads = true;
  EXPECT_LT(simulate(settings).hiccup_percent(), alone.hiccup_percent() - 3);
}

TEST(Simulation, HiccupsLessWhenReadingAheadByDeadline) {
  const auto percent = [](PolicyKind policy) {
    return simulate(paper(policy, 1, 175)).hiccup_percent();
  };
  EXPECT_LT(percent(PolicyKind::kDeadline), percent(PolicyKind::kMatching) / 4);
}

TEST(Simulation, RepeatsItselfForASeed) {
  SimulationSettings settings = paper(PolicyKind::kMatching, 1, 200);
  const std::uint64_t hiccups = simulate(settings).hiccups;
  EXPECT_EQ(simulate(settings).hiccups, hiccups);
  ++settings.seed;
  EXPECT_NE(simulate(settings).hiccups, hiccups);
}

TEST(Guarantee, IsEquationOneAsPrinted) {
  std::vector<std::uint64_t> viewers;
  for (std::uint64_t copies = 1; copies <= 9; ++copies)
    viewers.push_back(guaranteed_viewers(50, 5, copies, 3000));
  EXPECT_EQ(viewers, (std::vector<std::uint64_t>{0, 0, 14, 40, 65, 86, 104, 118, 130}));
}

TEST(Plan, OrdersItsFiguresAndPaysForHavingOneCopy) {
  PlanSettings settings{
      .disk_bytes = 1'000'000'000, .disk_bytes_per_second = 10'000'000, .bits_per_second = 2e6};
  const Plan plan = make_plan(settings);
  EXPECT_EQ(plan.block_size, 1 << 20);
  EXPECT_EQ(plan.usable_bytes, 4'000'000'000);
  EXPECT_EQ(plan.whole.by_transfer_rate, 320);
  EXPECT_EQ(plan.whole.with_seeks, 292);
  EXPECT_THAT(plan.whole.simulated, testing::AllOf(testing::Gt(260), testing::Le(292)));
  EXPECT_LT(plan.whole.guaranteed, plan.whole.simulated);
  EXPECT_EQ(plan.with_a_disk_lost.value().with_seeks, 255);

  settings.copies = 1;
  const Plan single = make_plan(settings);
  EXPECT_LT(single.whole.simulated, plan.whole.simulated);
  EXPECT_FALSE(single.with_a_disk_lost);
}

double figure(const Report& report, std::size_t row, std::string_view name) {
  return report.json.at("results").at(row).at(name).to_number<double>();
}

TEST(Experiment, FindsTheHighestLoadCloseToTheLimit) {
  const Report report = highest_load(1);
  EXPECT_NEAR(figure(report, 0, "highest_load"), 484, 8);
  EXPECT_NEAR(figure(report, 1, "highest_load"), 747, 3);
  EXPECT_GE(figure(report, 2, "highest_load"), 999);
}

TEST(Experiment, NeedsAtMostOneReadOverTheMeanByMaxFlow) {
  const Report report = maximum_load(1);
  for (std::size_t row = 0; row < 5; ++row) {
    EXPECT_LE(figure(report, row, "worst_maximum_load"), figure(report, row, "reads_per_disk") + 1);
    for (const std::size_t heuristic : {row + 5, row + 10}) {
      EXPECT_GE(figure(report, heuristic, "mean_maximum_load"),
                figure(report, row, "mean_maximum_load"));
    }
  }
  EXPECT_NEAR(figure(report, 2, "even_percent"), 4, 2);
  EXPECT_NEAR(figure(report, 4, "even_percent"), 96, 2);
  EXPECT_LT(figure(report, 11, "mean_maximum_load"), 3.05) << "least-degree, within a sub-batch";
}

TEST(Plan, SizesAClusterByWhatLimitsItsNodes) {
  // A clip is 2.25 GB, so a node has room for 1,001 and the library has 400,000.
  PlanSettings settings{.library_bytes = 900'000'000'000'000,
                        .cluster = {.viewers = 100'000, .zipf = 0}};
  const Plan node{.usable_bytes = 2'252'250'000'000,
                  .block_size = 1 << 20,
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

TEST(Experiment, QueuesMostWritesUnderTheRandomLayout) {
  const Report report = write_queues(1);
  const std::array expected{7.0, 36.0, 430.0, 5.9, 18.0, 41.0, 6.0, 21.0, 55.0, 5.9, 18.0, 41.0};
  for (std::size_t row = 0; row < expected.size(); ++row) {
    EXPECT_NEAR(figure(report, row, "mean_queued"), expected.at(row), expected.at(row) / 8) << row;
  }
}

}  // namespace
}  // namespace stripecast::client
