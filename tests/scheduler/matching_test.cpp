#include "scheduler/matching/matching.hpp"

#include <gtest/gtest.h>

#include <algorithm>
#include <bit>
#include <numeric>
#include <random>
#include <set>

namespace stripecast::scheduler {
namespace {

constexpr int kTiers = 3;
// Reads placed in each tier. Comparing two of these is comparing matchings.
using Score = std::array<int, kTiers>;

struct Graph {
  std::vector<std::vector<DiskId>> replicas;
  std::vector<WantedRead> reads;
  std::vector<int> capacities;
};

Graph random_graph(std::uint64_t seed) {
  std::mt19937_64 random(seed);
  Graph graph;
  graph.capacities.resize(1 + random() % 5);
  for (int& capacity : graph.capacities) capacity = static_cast<int>(random() % 4);
  graph.replicas.resize(random() % 10);
  for (std::vector<DiskId>& replicas : graph.replicas) {
    for (std::size_t disk = 0; disk < graph.capacities.size(); ++disk)
      replicas.push_back(disk_at(disk));
    std::ranges::shuffle(replicas, random);
    replicas.resize(std::min<std::size_t>(replicas.size(), random() % 4));
    graph.reads.push_back({replicas, static_cast<int>(random() % kTiers)});
  }
  std::ranges::sort(graph.reads, {}, &WantedRead::tier);
  return graph;
}

Score best_by_brute_force(std::span<const WantedRead> reads, const std::vector<int>& spare) {
  if (reads.empty()) return {};
  const WantedRead& read = reads.front();
  Score best{};
  for (unsigned chosen = 0; chosen < 1U << read.replicas.size(); ++chosen) {
    if (std::popcount(chosen) > read.needed) continue;
    std::vector<int> left = spare;
    for (std::size_t replica = 0; replica < read.replicas.size(); ++replica)
      left[index_of(read.replicas[replica])] -= static_cast<int>(chosen >> replica & 1);
    if (std::ranges::min(left) < 0) continue;
    Score score = best_by_brute_force(reads.subspan(1), left);
    score.at(read.tier) += std::popcount(chosen);
    best = std::max(best, score);
  }
  return best;
}

Score check_and_score(const Graph& graph, const Matching& matching) {
  Score score{};
  std::vector<int> spare = graph.capacities;
  for (std::size_t read = 0; read < graph.reads.size(); ++read) {
    if (!matching.at(read)) continue;
    EXPECT_EQ(std::ranges::count(graph.reads[read].replicas, *matching[read]), 1);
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

TEST(MatchReads, PicksDifferentDisksForThePiecesOfABlock) {
  for (std::uint64_t seed = 0; seed < 2000; ++seed) {
    Graph graph = random_graph(seed);
    graph.reads.resize(std::min<std::size_t>(graph.reads.size(), 6));
    for (std::size_t read = 0; read < graph.reads.size(); ++read)
      graph.reads[read].needed = 1 + static_cast<int>(seed >> read & 1);
    const Matching matching = match_reads(graph.reads, graph.capacities);
    Score score{};
    std::vector<int> spare = graph.capacities;
    for (std::span rest(matching); const WantedRead& read : graph.reads) {
      for (const DiskId disk : read.replicas) {
        const auto times = std::ranges::count(rest.first(read.needed), std::optional(disk));
        ASSERT_LE(times, 1) << "seed " << seed;
        ASSERT_GE(spare[index_of(disk)] -= static_cast<int>(times), 0) << "seed " << seed;
        score.at(read.tier) += static_cast<int>(times);
      }
      rest = rest.subspan(read.needed);
    }
    ASSERT_EQ(score, best_by_brute_force(graph.reads, graph.capacities)) << "seed " << seed;
  }
}

TEST(FindMinimumCut, NamesOnlyWhatIsToBlame) {
  const DiskId a{0};
  const DiskId b{1};
  const DiskId c{2};
  const std::array only_a{a};
  const std::array a_or_b{a, b};
  const std::array only_c{c};
  const std::array reads{WantedRead{only_c}, WantedRead{a_or_b}, WantedRead{only_a},
                         WantedRead{a_or_b}, WantedRead{only_c, 1}};
  const MinimumCut cut = find_minimum_cut(reads, match_reads(reads, std::array{1, 1, 1}), 3, 0);
  EXPECT_EQ(cut.disks, (std::vector{a, b}));
  EXPECT_EQ(std::set(cut.reads.begin(), cut.reads.end()), (std::set<std::size_t>{1, 2, 3}));
  EXPECT_TRUE(find_minimum_cut(reads, match_reads(reads, std::array{2, 1, 1}), 3, 0).reads.empty());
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

TEST(MatchReads, CountsWhatTheFlowPlacesOrMoves) {
  const std::array either{DiskId{0}, DiskId{1}};
  const std::array first_only{DiskId{0}};
  const std::vector<WantedRead> reads{{either}, {first_only}};
  EXPECT_EQ(match_by_flow(reads, std::array{1, 1}).reads_moved, 2);
  EXPECT_EQ(match_by_flow(reads, std::array{2, 1}).reads_moved, 0);
}

}  // namespace
}  // namespace stripecast::scheduler
