#include <fmt/format.h>

#include "client/experiments/experiments.hpp"
#include "client/planning/guarantee.hpp"
#include "client/simulation/in_parallel.hpp"
#include "client/simulation/placement.hpp"
#include "scheduler/matching/matching.hpp"

namespace stripecast::client {
namespace {

constexpr std::size_t kBlocks = 5000;
constexpr std::size_t kDisksPerCopy = 50;
constexpr int kDiskBudget = 5;
constexpr int kCleanRounds = 500;
constexpr std::size_t kMinCopies = 2;
constexpr std::size_t kMaxCopies = 9;

// Starts at the disks' limit, and drops to what was matched whenever a round falls short.
std::size_t find_highest_load(std::size_t copies, std::uint64_t seed) {
  Random random(seed);
  const std::size_t disks = kDisksPerCopy * copies;
  const Placement placement =
      place_library({.disks = disks, .copies = copies, .clips = 1, .clip_blocks = kBlocks}, random);
  std::vector<scheduler::WantedRead> all;
  for (const auto& block : placement) all.push_back({block});

  const std::vector capacities(disks, kDiskBudget);
  std::size_t load = disks * kDiskBudget;
  for (int clean_rounds = 0; clean_rounds < kCleanRounds;) {
    std::ranges::shuffle(all, random);
    const scheduler::Matching matching = match_reads(std::span(all).first(load), capacities);
    const auto missed = std::ranges::count(matching, std::optional<scheduler::DiskId>());
    clean_rounds = missed == 0 ? clean_rounds + 1 : 0;
    load -= static_cast<std::size_t>(missed);
  }
  return load;
}

}  // namespace

Report highest_load(std::uint64_t seed) {
  std::vector<std::size_t> loads(kMaxCopies - kMinCopies + 1);
  in_parallel(loads.size(), "highest-load", [&](std::size_t index) {
    loads[index] = find_highest_load(kMinCopies + index, seed);
  });

  Table table{"Blocks a round", {"copies", "disks", "limit", "with no hiccup", "equation 1"}};
  Chart chart{"The highest load with no hiccup",
              "copies",
              "blocks a round",
              {{"found", {}, 1}, {"the disks' limit", {}, 5, true}, {"equation 1", {}, 0, true}}};
  boost::json::array results;
  double least_share = 1;
  for (std::size_t copies = kMinCopies; const std::size_t load : loads) {
    const std::size_t disks = kDisksPerCopy * copies;
    const std::size_t limit = disks * kDiskBudget;
    const std::size_t guaranteed = guaranteed_viewers(disks, kDiskBudget, copies, kBlocks);
    auto& row = table.rows.emplace_back();
    for (const std::size_t cell : {copies, disks, limit, load, guaranteed})
      row.push_back(std::to_string(cell));
    for (std::size_t series = 0; const std::size_t value : {load, limit, guaranteed}) {
      chart.series[series++].points.push_back(
          {static_cast<double>(copies), static_cast<double>(value)});
    }
    results.push_back({{"copies", copies},
                       {"disks", disks},
                       {"limit", limit},
                       {"highest_load", load},
                       {"guaranteed", guaranteed}});
    least_share = std::min(least_share, ratio(load, limit));
    ++copies;
  }
  return {
      "The highest load with no hiccup",
      fmt::format("{} blocks on {} modelled disks for each copy, {} reads a disk a round. A load "
                  "counts once {} rounds of different random blocks in a row are matched in full.",
                  kBlocks, kDisksPerCopy, kDiskBudget, kCleanRounds),
      {table},
      {fmt::format(
          "From two copies on, matching reaches at least {:.1f} % of what the disks can read.",
          100 * least_share)},
      {chart},
      {{"results", std::move(results)}}};
}

}  // namespace stripecast::client
