// The parallel disk model: one read fetches at most one block from each disk, into a shared cache.

#include <fmt/format.h>

#include <map>
#include <set>
#include <unordered_set>

#include "client/experiments/experiments.hpp"
#include "client/simulation/in_parallel.hpp"
#include "client/simulation/placement.hpp"
#include "scheduler/cache/eviction_order.hpp"

namespace stripecast::client {
namespace {

using scheduler::CacheKey;

constexpr std::size_t kViewers = 200;
constexpr std::size_t kReferences = 100'000;
constexpr std::size_t kCacheBlocks = 600;
constexpr std::array<std::size_t, 5> kDiskCounts{2, 4, 8, 16, 32};

// The viewers take turns, a block each.
std::vector<std::size_t> draw_references(const LibraryShape& shape, Random& random) {
  auto popularity = zipf_distribution(shape.clips, 0.8);
  std::vector<std::size_t> next(kViewers);
  for (std::size_t& block : next)
    block = popularity(random) * shape.clip_blocks + random() % shape.clip_blocks;
  std::vector<std::size_t> references;
  while (references.size() < kReferences) {
    std::size_t& block = next[references.size() % kViewers];
    references.push_back(block);
    if (++block % shape.clip_blocks == 0) block = popularity(random) * shape.clip_blocks;
  }
  return references;
}

// With the server's own order of eviction. A `lookahead` of one block is plain LRU.
std::size_t count_reads(std::span<const std::size_t> references, const Placement& placement,
                        std::size_t lookahead) {
  scheduler::EvictionOrder order(0);
  std::unordered_set<std::size_t> cached;
  std::map<std::size_t, int> ahead;  // How often each block is in the lookahead.
  std::size_t reads = 0;
  for (std::size_t now = 0, end = 0; now < references.size(); ++now) {
    for (; end < references.size() && ahead.size() < lookahead; ++end) {
      if (ahead[references[end]]++ == 0) order.forget(CacheKey{references[end]});
    }
    if (!cached.contains(references[now])) {
      ++reads;
      std::set<scheduler::DiskId> busy;
      for (const std::size_t block : references.subspan(now, end - now)) {
        if (cached.contains(block) || !busy.insert(placement[block].front()).second) continue;
        if (cached.size() == kCacheBlocks) {
          const CacheKey victim = order.victim({}, {}).value();
          order.forget(victim);
          cached.erase(static_cast<std::size_t>(victim));
        }
        cached.insert(block);
      }
    }
    if (--ahead[references[now]] > 0) continue;
    ahead.erase(references[now]);
    order.rank(CacheKey{references[now]}, 1, std::nullopt, false);
  }
  return reads;
}

// No order of eviction fetches fewer blocks than Belady's, and no read more than one for each disk.
std::size_t fewest_reads(std::span<const std::size_t> references, std::size_t disks) {
  std::vector<std::size_t> next_use(references.size());
  std::map<std::size_t, std::size_t> seen;
  for (std::size_t now = references.size(); now-- > 0;) {
    next_use[now] = std::exchange(
        seen.try_emplace(references[now], references.size() + now).first->second, now);
  }
  std::set<std::size_t> cached;  // Each block goes by the time of its next use.
  std::size_t fetched = 0;
  for (std::size_t now = 0; now < references.size(); ++now) {
    if (cached.erase(now) == 0) ++fetched;
    if (cached.size() == kCacheBlocks) cached.erase(std::prev(cached.end()));
    cached.insert(next_use[now]);
  }
  return (fetched + disks - 1) / disks;
}

}  // namespace

Report prefetching(std::uint64_t seed) {
  constexpr std::array kNames{"LRU", "PHASE-LRU", "lower bound"};
  std::array<std::array<std::size_t, kNames.size()>, kDiskCounts.size()> reads{};
  in_parallel(reads.size(), "phase-lru", [&](std::size_t run) {
    const LibraryShape shape{.disks = kDiskCounts[run], .copies = 1};
    Random random(seed);
    const std::vector<std::size_t> references = draw_references(shape, random);
    const Placement placement = place_library(shape, random);
    reads[run] = {count_reads(references, placement, 1),
                  count_reads(references, placement, kCacheBlocks),
                  fewest_reads(references, shape.disks)};
  });

  Table table{"Parallel reads",
              {"disks", kNames[0], kNames[1], kNames[2], "PHASE-LRU over the bound"}};
  Chart chart{"Parallel reads",
              "disks",
              "reads",
              {{kNames[0], {}, 0}, {kNames[1], {}, 1}, {kNames[2], {}, 2, true}},
              true,
              true};
  boost::json::array results;
  for (std::size_t run = 0; const auto& [plain, phased, bound] : reads) {
    const std::size_t disks = kDiskCounts[run];
    table.rows.push_back({std::to_string(disks), std::to_string(plain), std::to_string(phased),
                          std::to_string(bound), fmt::format("{:.2f}", ratio(phased, bound))});
    for (std::size_t line = 0; line < kNames.size(); ++line) {
      chart.series[line].points.push_back(
          {static_cast<double>(disks), static_cast<double>(reads[run][line])});
    }
    results.push_back(
        {{"disks", disks}, {"lru", plain}, {"phase_lru", phased}, {"lower_bound", bound}});
    ++run;
  }
  return {"PHASE-LRU beside plain LRU and a lower bound",
          fmt::format("{} viewers take turns to ask for {} blocks of 100 clips of 30, by Zipf 0.8, "
                      "with one copy on "
                      "modelled disks. The cache and the lookahead hold {} blocks.",
                      kViewers, kReferences, kCacheBlocks),
          {table},
          {fmt::format("On {} disks, plain LRU takes {:.0f} times as many reads as PHASE-LRU.",
                       kDiskCounts.back(), ratio(reads.back()[0], reads.back()[1]))},
          {chart},
          {{"results", std::move(results)}}};
}

}  // namespace stripecast::client
