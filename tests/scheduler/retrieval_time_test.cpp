// With unequal costs the best matching is NP-hard to find. These hold ours to the best and to a
// bound.

#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>
#include <numeric>
#include <random>

#include "scheduler/matching/matching.hpp"

namespace stripecast::scheduler {
namespace {

struct Read {
  std::array<DiskId, 2> copies;
  std::array<int, 2> costs;
};

// A seek of 10, and a transfer of up to 100 that takes up to twice as long in a slow zone.
std::vector<Read> draw_reads(std::size_t count, std::size_t disks, std::uint64_t seed) {
  std::mt19937_64 random(seed);
  std::vector<Read> reads(count);
  for (Read& read : reads) {
    const std::size_t first = random() % disks;
    read.copies = {disk_at(first), disk_at((first + 1 + random() % (disks - 1)) % disks)};
    const std::uint64_t size = 25 + random() % 76;
    for (int& cost : read.costs) cost = static_cast<int>(10 + size * (100 + random() % 101) / 100);
  }
  return reads;
}

// The shortest round in which the matching places them all.
int our_time(std::span<const Read> reads, std::size_t disks, int at_least) {
  std::vector<WantedRead> wanted;
  for (const Read& read : reads) wanted.push_back({read.copies, 0, 1, read.costs});
  for (int time = at_least;; time += 1 + time / 200) {
    const Matching matching = match_reads(wanted, std::vector(disks, time));
    std::vector<int> loads(disks);
    for (std::size_t read = 0; read < reads.size(); ++read) {
      if (matching[read])
        loads[index_of(*matching[read])] +=
            reads[read].costs[*matching[read] == reads[read].copies[0] ? 0 : 1];
    }
    EXPECT_LE(std::ranges::max(loads), time) << "a disk is overbooked";
    if (std::ranges::count(matching, std::optional<DiskId>()) == 0) return time;
  }
}

int best_time(std::span<const Read> reads, std::size_t disks) {
  int best = INT32_MAX;
  for (unsigned choices = 0; choices < 1U << reads.size(); ++choices) {
    std::vector<int> loads(disks);
    for (std::size_t read = 0; read < reads.size(); ++read)
      loads[index_of(reads[read].copies[choices >> read & 1])] +=
          reads[read].costs[choices >> read & 1];
    best = std::min(best, std::ranges::max(loads));
  }
  return best;
}

// By duality, any prices for the disks' time give a bound that is at most the linear program's
// optimum. Raising those of the busy disks brings it close.
double lp_bound(std::span<const Read> reads, std::size_t disks) {
  std::vector<double> prices(disks, 1);
  double bound = 0;
  for (int step = 1; step <= 400; ++step) {
    std::vector<double> loads(disks);
    for (const Read& read : reads) {
      const auto bill = [&](int copy) {
        return prices[index_of(read.copies[copy])] * read.costs[copy];
      };
      const int cheaper = bill(0) <= bill(1) ? 0 : 1;
      loads[index_of(read.copies[cheaper])] += read.costs[cheaper];
    }
    const double mean = std::inner_product(loads.begin(), loads.end(), prices.begin(), 0.0) /
                        std::reduce(prices.begin(), prices.end());
    bound = std::max(bound, mean);
    for (std::size_t disk = 0; disk < disks; ++disk)
      prices[disk] *= std::exp(0.3 * (loads[disk] / mean - 1) / std::sqrt(step));
  }
  return bound;
}

TEST(RetrievalTime, IsCloseToTheBestOnSmallCases) {
  constexpr int kCases = 100;
  double sum = 0;
  for (std::uint64_t seed = 0; seed < kCases; ++seed) {
    const std::vector<Read> reads = draw_reads(12, 4, seed);
    const int best = best_time(reads, 4);
    const double excess = static_cast<double>(our_time(reads, 4, best)) / best;
    EXPECT_LE(excess, 1.3) << "seed " << seed;
    sum += excess;
  }
  EXPECT_LE(sum / kCases, 1.05);
  RecordProperty("mean", std::to_string(sum / kCases));
}

TEST(RetrievalTime, IsCloseToTheLpBoundOnLargeCases) {
  for (std::uint64_t seed = 0; seed < 5; ++seed) {
    const std::vector<Read> reads = draw_reads(2000, 50, seed);
    const double bound = lp_bound(reads, 50);
    const double excess = our_time(reads, 50, static_cast<int>(bound)) / bound;
    EXPECT_LE(excess, 1.04) << "seed " << seed;
    RecordProperty("seed" + std::to_string(seed), std::to_string(excess));
  }
}

}  // namespace
}  // namespace stripecast::scheduler
