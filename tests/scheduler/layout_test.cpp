#include "scheduler/placement/layout.hpp"

#include <gtest/gtest.h>

#include <set>

#include "scheduler/cache/eviction_order.hpp"

namespace stripecast::scheduler {
namespace {

using namespace std::chrono_literals;

std::vector<std::size_t> first_copies(Layout layout, std::size_t disks, std::size_t blocks) {
  Striper striper(layout, disks, 1, 7);
  const std::vector<std::uint64_t> room(disks, 1);
  std::vector<std::size_t> chosen(blocks);
  for (std::size_t& disk : chosen) disk = index_of(striper.next(room).at(0));
  return chosen;
}

TEST(Striper, NeverPutsTwoCopiesOnOneDiskOrAnyOnAFullOne) {
  for (const auto& [name, layout] : kLayoutNames) {
    for (std::uint64_t seed = 0; seed < 100; ++seed) {
      const std::size_t disks = 2 + seed % 9;
      const std::size_t copies = 1 + seed % (disks - 1);
      std::vector<std::uint64_t> room(disks, 5);
      room[seed % disks] = 0;
      Striper striper(layout, disks, copies, seed);
      for (int block = 0; block < 30; ++block) {
        const std::vector<DiskId> chosen = striper.next(room);
        const std::set<DiskId> distinct(chosen.begin(), chosen.end());
        ASSERT_EQ(distinct.size(), copies) << name << ", seed " << seed;
        ASSERT_FALSE(distinct.contains(disk_at(seed % disks))) << name << ", seed " << seed;
      }
    }
  }
}

TEST(Striper, FillsUnequalDisksEvenly) {
  std::vector<std::uint64_t> room{4000, 4000, 8000, 8000, 12'000};
  const std::vector<std::uint64_t> sizes = room;
  Striper striper(Layout::kRandom, room.size(), 2, 1);
  for (int block = 0; block < 16'000; ++block) {
    for (const DiskId disk : striper.next(room)) --room[index_of(disk)];
  }
  for (std::size_t disk = 0; disk < room.size(); ++disk) {
    EXPECT_NEAR(static_cast<double>(room[disk]) / static_cast<double>(sizes[disk]), 0.11, 0.06);
  }
}

TEST(Striper, KeepsEveryDiskNearItsShareIfAskedTo) {
  const std::vector<std::uint64_t> room{1, 1, 1, 1, 2, 2, 0, 2};
  for (std::uint64_t seed = 0; seed < 100; ++seed) {
    Striper striper(Layout::kRandom, room.size(), 2, seed, 3);
    std::vector<std::uint64_t> pieces(room.size());
    std::set<std::vector<DiskId>> pairs;
    for (int block = 0; block < 1000; ++block) {
      const std::vector<DiskId> chosen = striper.next(room);
      for (const DiskId disk : chosen) ++pieces[index_of(disk)];
      pairs.insert(chosen);
    }
    for (std::size_t disk = 0; disk < room.size(); ++disk)
      ASSERT_LE(pieces[disk], 200 * room[disk] + 4) << "seed " << seed;
    ASSERT_EQ(pairs.size(), 7 * 6) << "seed " << seed;
  }
}

TEST(Striper, GivesEveryCopyADiskEvenIfThatIsMoreThanItsShare) {
  const std::vector<std::uint64_t> room{100, 1, 1};
  Striper striper(Layout::kRandom, room.size(), 2, 1, 3);
  for (int block = 0; block < 100; ++block) ASSERT_EQ(striper.next(room).size(), 2);
}

TEST(Striper, FollowsEachLayoutsPattern) {
  constexpr std::size_t kDisks = 10;
  const auto steps_on = [](const std::vector<std::size_t>& chosen, std::size_t block) {
    return chosen[block] == (chosen[block - 1] + 1) % kDisks;
  };
  const auto round_robin = first_copies(Layout::kRoundRobin, kDisks, 200);
  const auto stripes = first_copies(Layout::kRandomStripes, kDisks, 200);
  const auto cycles = first_copies(Layout::kRandomCycles, kDisks, 200);
  int new_starts = 0;
  int cycle_steps = 0;
  for (std::size_t block = kDisks; block < 200; ++block) {
    EXPECT_TRUE(steps_on(round_robin, block));
    EXPECT_TRUE(steps_on(stripes, block) || block % kDisks == 0);
    EXPECT_EQ(cycles[block], cycles[block - kDisks]);
    new_starts += steps_on(stripes, block) ? 0 : 1;
    cycle_steps += steps_on(cycles, block) ? 1 : 0;
  }
  EXPECT_GT(new_starts, 10);
  EXPECT_LT(cycle_steps, 100);
  EXPECT_EQ(std::set(cycles.begin(), cycles.end()).size(), kDisks);
}

TEST(EvictionOrder, DropsAnIndexThatIsInUseOnlyForSomebodyWhoWaitsAndLastOfAll) {
  const TimePoint now(1h);
  EvictionOrder order(0);
  order.rank(CacheKey{1}, 1, now + 60s, true, true);
  order.rank(CacheKey{2}, 1, now + 5s, false);
  EXPECT_EQ(order.victim(TimePoint::min(), now), CacheKey{2});
  order.forget(CacheKey{2});
  EXPECT_EQ(order.victim(now + 1s, now), std::nullopt);
  EXPECT_EQ(order.victim(TimePoint::min(), now), CacheKey{1});
  EXPECT_EQ(order.spare_bytes(now + 61s), 1);
}

TEST(EvictionOrder, DropsTheUnneededThenThePausedThenTheFurthest) {
  const TimePoint now(1h);
  EvictionOrder order(0);
  order.rank(CacheKey{5}, 1, now + 1s, false);
  order.rank(CacheKey{4}, 1, now + 9s, false);
  order.rank(CacheKey{3}, 1, now - 1s, false);
  order.rank(CacheKey{2}, 1, std::nullopt, false);
  order.rank(CacheKey{1}, 1, std::nullopt, false);
  order.rank(CacheKey{2}, 1, std::nullopt, false);
  for (std::uint64_t expected = 1; expected <= 4; ++expected) {
    ASSERT_EQ(order.victim(now + 2s, now), CacheKey{expected});
    order.forget(CacheKey{expected});
  }
  EXPECT_EQ(order.victim(now + 2s, now), std::nullopt);
  EXPECT_EQ(order.victim(now, now), CacheKey{5});
}

}  // namespace
}  // namespace stripecast::scheduler
