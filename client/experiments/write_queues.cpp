#include <fmt/format.h>

#include <numeric>

#include "client/experiments/experiments.hpp"
#include "client/simulation/in_parallel.hpp"
#include "scheduler/placement/layout.hpp"

namespace stripecast::client {
namespace {

using scheduler::kLayoutNames;

constexpr std::size_t kQueues = 10;
constexpr std::size_t kStreams = 50;
constexpr int kBlocksWritten = 2'000'000;
constexpr int kWarmUpCycles = 1000;
// The share of the disks' write rate that is left unused.
constexpr std::array kSlacks{0.3, 0.1, 0.01};

double mean_queued(scheduler::Layout layout, double slack, std::uint64_t seed) {
  Random random(seed);
  std::vector<scheduler::Striper> streams;
  while (streams.size() < kStreams) streams.emplace_back(layout, kQueues, 1, random());
  const std::vector<std::uint64_t> equal_room(kQueues, 1);
  std::array<int, kQueues> queues{};
  const double blocks_per_cycle = kQueues * (1 - slack);
  int cycles = 0;
  double total = 0;
  for (int block = 1; block <= kBlocksWritten; ++block) {
    ++queues[index_of(streams[random() % kStreams].next(equal_room).front())];
    if (block < (cycles + 1) * blocks_per_cycle - 1e-6) continue;
    for (int& queue : queues) queue = std::max(0, queue - 1);
    if (++cycles > kWarmUpCycles) total += std::reduce(queues.begin(), queues.end());
  }
  return total / (cycles - kWarmUpCycles);
}

}  // namespace

Report write_queues(std::uint64_t seed) {
  std::array<std::array<double, kSlacks.size()>, kLayoutNames.size()> means{};
  in_parallel(means.size() * kSlacks.size(), "write-queues", [&](std::size_t run) {
    const std::size_t layout = run / kSlacks.size();
    const std::size_t slack = run % kSlacks.size();
    means[layout][slack] = mean_queued(kLayoutNames[layout].second, kSlacks[slack], seed);
  });

  Table table{"Blocks still queued after a write cycle, mean", {"layout"}};
  for (const double slack : kSlacks) table.columns.push_back(fmt::format("e = {}", slack));
  Chart chart{"Write queues",
              "e, the share of the write rate left unused",
              "blocks queued, mean",
              {},
              true,
              true};
  boost::json::array results;
  for (std::size_t layout = 0; layout < means.size(); ++layout) {
    const std::string name(kLayoutNames[layout].first);
    Series& series = chart.series.emplace_back(Series{name, {}, layout});
    auto& row = table.rows.emplace_back(1, name);
    for (std::size_t index = 0; const double slack : kSlacks) {
      const double mean = means[layout][index++];
      series.points.push_back({slack, mean});
      row.push_back(fmt::format("{:.1f}", mean));
      results.push_back({{"layout", name}, {"epsilon", slack}, {"mean_queued", mean}});
    }
  }
  const auto tightest = [&means](scheduler::Layout layout) {
    return means[static_cast<std::size_t>(layout)].back();
  };
  return {"The write queues of the four layouts",
          fmt::format(
              "{} streams take turns at random to write {} blocks to {} modelled disks. Each disk "
              "writes one block for every {} (1 - e) that arrive.",
              kStreams, kBlocksWritten, kQueues, kQueues),
          {table},
          {fmt::format(
              "At e = {}, the random layout queues {:.1f} times as many blocks as random-cycles.",
              kSlacks.back(),
              tightest(scheduler::Layout::kRandom) / tightest(scheduler::Layout::kRandomCycles))},
          {chart},
          {{"results", std::move(results)}}};
}

}  // namespace stripecast::client
