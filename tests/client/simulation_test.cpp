#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include "client/experiments/experiments.hpp"
#include "client/planning/guarantee.hpp"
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
    EXPECT_NEAR(medians(paper(PolicyKind::kMatching, 1, viewers), 11).hiccup_percent.value(),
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
    return medians(paper(PolicyKind::kLockstep, copies, viewers)).startup_p95_rounds.value();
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

TEST(Experiment, QueuesMostWritesUnderTheRandomLayout) {
  const Report report = write_queues(1);
  const std::array expected{7.0, 36.0, 430.0, 5.9, 18.0, 41.0, 6.0, 21.0, 55.0, 5.9, 18.0, 41.0};
  for (std::size_t row = 0; row < expected.size(); ++row) {
    EXPECT_NEAR(figure(report, row, "mean_queued"), expected.at(row), expected.at(row) / 8) << row;
  }
}

}  // namespace
}  // namespace stripecast::client
