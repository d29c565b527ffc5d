#include <gtest/gtest.h>

#include "scheduler/admission/admission_budget.hpp"
#include "scheduler/admission/capacity.hpp"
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
    std::vector<ViewId> views;
    while (const auto view =
               admission.admit({blocks_per_second, blocks_per_second}, 1, false, now)) {
      admission.add_readers(views.emplace_back(*view), 1);
    }
    return views;
  }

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

TEST_F(AdmissionTest, LetsInWhoeverCostsNothingOrWasInBefore) {
  const std::vector<ViewId> views = fill(1);
  EXPECT_TRUE(admission.admit({50, 50}, 0, false, now));
  for (int block = 0; block < 20; ++block) admission.note_block(views[0], false, now);
  now += 1s;
  EXPECT_EQ(fill(1).size(), 1) << "a view that turns out to be cached frees its share";
  EXPECT_TRUE(admission.admit({50, 50}, 1, true, now));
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

TEST(EvictionOrder, SparesTheLookaheadAndThenTheLatestClipStarts) {
  const TimePoint now{1h};
  EvictionOrder order(1);
  order.rank(CacheKey{1}, 1, now + 5s, false);
  order.rank(CacheKey{2}, 1, std::nullopt, true);
  order.rank(CacheKey{3}, 1, std::nullopt, true);
  order.rank(CacheKey{4}, 1, std::nullopt, false);
  for (const CacheKey expected : {CacheKey{2}, CacheKey{4}, CacheKey{3}, CacheKey{1}}) {
    EXPECT_EQ(order.victim(now, now), expected);
    order.forget(expected);
  }
}

}  // namespace
}  // namespace stripecast::scheduler
