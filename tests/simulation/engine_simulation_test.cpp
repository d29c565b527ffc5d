#include <gtest/gtest.h>

#include "tests/simulation/modelled_audience.hpp"

namespace stripecast::tests {
namespace {

using namespace std::chrono_literals;
using scheduler::PolicyKind;

constexpr std::uint64_t kMebibyte = 1 << 20;

struct Scenario {
  std::string name;
  ArraySettings array;
  double arrivals_per_second = 2;
  scheduler::Duration length = 5min;
};

void PrintTo(const Scenario& scenario, std::ostream* out) {
  *out << scenario.name;
}  // NOLINT(readability-identifier-naming)

struct SimulationResult {
  ModelledAudience::Counts counts;
  std::uint64_t digest = 0;
  std::size_t kinds_of_fault_met = 0;

  bool operator==(const SimulationResult&) const = default;
};

// Throws at the first invariant that does not hold.
SimulationResult simulate(const Scenario& scenario, std::uint64_t seed) {
  EventQueue events(seed);
  ModelledArray array(events, scenario.array);
  ModelledAudience audience(events, array, reads_ahead(scenario.array.engine.policy) ? 2 : 0);
  const scheduler::TimePoint end = events.now() + scenario.length;
  array.cause_faults_until(end);
  audience.arrive_until(end, scenario.arrivals_per_second);
  for (auto wake = array.act(); !events.is_empty() || audience.size() > 0; wake = array.act()) {
    require(events.advance(wake), "the engine sleeps while viewers wait");
    require(events.now() < end + 3h, "a wanted block is neither delivered nor failed");
  }
  const SimulationResult result{audience.counts(), array.digest(), array.kinds_of_fault_met()};
  array.check_for_leaks();
  return result;
}

TEST(EngineSimulation, AnHourOfFaultsOnOneDiskAtATimeLosesNoBlock) {
  const SimulationResult result = simulate({.length = 1h}, 1);
  EXPECT_GT(result.counts.views, 5000U);
  EXPECT_GT(std::min({result.counts.seeks, result.counts.pauses, result.counts.early_leaves}),
            1000U);
  EXPECT_EQ(result.kinds_of_fault_met, 5U);
  EXPECT_EQ(result.counts.failures, 0U);
  EXPECT_LT(result.counts.longest_wait, 10s);
}

TEST(EngineSimulation, ASeedReplaysExactly) {
  const Scenario scenario{.length = 2min};
  EXPECT_EQ(simulate(scenario, 7), simulate(scenario, 7));
  EXPECT_NE(simulate(scenario, 7).digest, simulate(scenario, 8).digest);
}

TEST(EngineSimulation, ACrowdTooLargeIsRefused) {
  const SimulationResult result =
      simulate({.array = {.engine = {.cache_bytes = 2048 * kMebibyte}, .disks = 3},
                .arrivals_per_second = 20,
                .length = 2min},
               1);
  EXPECT_GT(result.counts.refusals, 100U);
  EXPECT_EQ(result.counts.failures, 0U);
}

TEST(EngineSimulation, BlocksFailWhenTooManyDisksDo) {
  EXPECT_GT(simulate({.array = {.faulty_at_once = 4}}, 1).counts.failures, 0U);
}

class EngineScenario : public testing::TestWithParam<Scenario> {};

// Each --gtest_repeat with --gtest_shuffle tries another seed.
TEST_P(EngineScenario, KeepsItsInvariants) {
  const int seed = GTEST_FLAG_GET(shuffle) ? testing::UnitTest::GetInstance()->random_seed() : 1;
  EXPECT_GT(simulate(GetParam(), static_cast<std::uint64_t>(seed)).counts.blocks, 1000U);
}

INSTANTIATE_TEST_SUITE_P(
    Each, EngineScenario,
    testing::Values(
        Scenario{"Parity", {.redundancy = {4, 6}, .faulty_at_once = 3}, 1},
        Scenario{"ThreeCopies", {.redundancy = {1, 3}, .faulty_at_once = 3}},
        Scenario{"OneCopy", {.redundancy = {1, 1}}},
        Scenario{"TinyCache",
                 {.engine = {.cache_bytes = 16 * kMebibyte},
                  .faulty_at_once = 2,
                  .admits_everyone = true}},
        Scenario{"Extents", {.extent_blocks = 8}},
        Scenario{
            "ParityInExtents", {.redundancy = {4, 6}, .faulty_at_once = 3, .extent_blocks = 8}, 1},
        Scenario{"ExtentsInATinyCache",
                 {.engine = {.cache_bytes = 16 * kMebibyte},
                  .faulty_at_once = 2,
                  .extent_blocks = 8,
                  .admits_everyone = true}},
        Scenario{"Budget", {.engine = {.round = 1s, .disk_budget = 6}}},
        Scenario{"Greedy", {.engine = {.is_greedy = true}}},
        Scenario{"Matching",
                 {.engine = {.policy = PolicyKind::kMatching, .round = 1s, .disk_budget = 10}}},
        Scenario{"Lockstep",
                 {.engine = {.policy = PolicyKind::kLockstep, .round = 1s, .disk_budget = 10}}}),
    [](const auto& scenario) { return scenario.param.name; });

}  // namespace

}  // namespace stripecast::tests
