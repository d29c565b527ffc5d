#include "scheduler/matching.hpp"

#include <gtest/gtest.h>

#include <algorithm>
#include <numeric>
#include <random>

namespace stripecast::scheduler {
namespace {

constexpr int kTiers = 3;
// Reads placed in each tier. Comparing two of these is comparing matchings.
using Score = std::array<int, kTiers>;

struct Graph {
  std::vector<std::vector<DiskId>> copies;
  std::vector<WantedRead> reads;
  std::vector<int> capacities;
};

Graph random_graph(std::uint64_t seed) {
  std::mt19937_64 random(seed);
  Graph graph;
  graph.capacities.resize(1 + random() % 5);
  for (int& capacity : graph.capacities) capacity = static_cast<int>(random() % 4);
  graph.copies.resize(random() % 10);
  for (std::vector<DiskId>& copies : graph.copies) {
    for (std::size_t disk = 0; disk < graph.capacities.size(); ++disk)
      copies.push_back(disk_at(disk));
    std::ranges::shuffle(copies, random);
    copies.resize(std::min<std::size_t>(copies.size(), random() % 4));
    graph.reads.push_back({copies, static_cast<int>(random() % kTiers)});
  }
  std::ranges::sort(graph.reads, {}, &WantedRead::tier);
  return graph;
}

Score best_by_brute_force(std::span<const WantedRead> reads, std::vector<int>& spare) {
  if (reads.empty()) return {};
  Score best = best_by_brute_force(reads.subspan(1), spare);
  for (const DiskId disk : reads.front().copies) {
    if (spare[index_of(disk)] == 0) continue;
    --spare[index_of(disk)];
    Score score = best_by_brute_force(reads.subspan(1), spare);
    ++spare[index_of(disk)];
    ++score.at(reads.front().tier);
    best = std::max(best, score);
  }
  return best;
}

Score check_and_score(const Graph& graph, const Matching& matching) {
  Score score{};
  std::vector<int> spare = graph.capacities;
  for (std::size_t read = 0; read < graph.reads.size(); ++read) {
    if (!matching.at(read)) continue;
    EXPECT_EQ(std::ranges::count(graph.reads[read].copies, *matching[read]), 1);
    EXPECT_GE(--spare[index_of(*matching[read])], 0);
    ++score.at(graph.reads[read].tier);
  }
  return score;
}

TEST(MatchReads, EqualsBruteForceOnRandomGraphs) {
  for (std::uint64_t seed = 0; seed < 3000; ++seed) {
    Graph graph = random_graph(seed);
    ASSERT_EQ(check_and_score(graph, match_reads(graph.reads, graph.capacities)),
              best_by_brute_force(graph.reads, graph.capacities))
        << "seed " << seed;
  }
}

TEST(MatchReads, LosesNothingByStartingFromSmallerCapacities) {
  for (std::uint64_t seed = 0; seed < 3000; ++seed) {
    Graph graph = random_graph(seed);
    std::vector<int> smaller = graph.capacities;
    for (std::size_t disk = 0; disk < smaller.size(); ++disk) {
      smaller[disk] = std::min(smaller[disk], static_cast<int>(seed >> disk & 1));
    }
    const Matching start = match_reads(graph.reads, smaller);
    const Matching matching = match_reads(graph.reads, graph.capacities, start);
    ASSERT_EQ(check_and_score(graph, matching), best_by_brute_force(graph.reads, graph.capacities))
        << "seed " << seed;
  }
}

TEST(MatchReads, MovesAnUrgentReadButNeverDropsIt) {
  const DiskId a{0};
  const DiskId b{1};
  const std::array either{a, b};
  const std::array only_a{a};
  const std::array reads{WantedRead{either, 0}, WantedRead{only_a, 1}};
  EXPECT_EQ(match_reads(reads, std::array{1, 1}), (Matching{b, a}));
  EXPECT_EQ(match_reads(reads, std::array{1, 0}), (Matching{a, std::nullopt}));
}

}  // namespace
}  // namespace stripecast::scheduler
