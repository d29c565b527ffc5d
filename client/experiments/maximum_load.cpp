#include <fmt/format.h>

#include "client/experiments/experiments.hpp"
#include "client/simulation/in_parallel.hpp"
#include "scheduler/matching/balancing.hpp"
#include "scheduler/placement/layout.hpp"

namespace stripecast::client {
namespace {

constexpr std::size_t kDisks = 64;
constexpr int kBatches = 2000;
constexpr std::array kReadsPerDisk{1, 2, 4, 8, 16};

struct Method {
  const char* name;
  decltype(&scheduler::balance_by_flow) balance;
};

constexpr std::array kMethods{Method{"max-flow", scheduler::balance_by_flow},
                              Method{"greedy", scheduler::balance_greedily},
                              Method{"least-degree", scheduler::balance_by_least_degree}};

// Of the busiest disk's load over the mean.
struct ExcessLoad {
  int total = 0;
  int worst = 0;
  int batches_with_none = 0;
};

std::array<ExcessLoad, kMethods.size()> measure(int reads_per_disk, std::uint64_t seed) {
  scheduler::Striper striper(scheduler::Layout::kRandom, kDisks, 2, seed);
  const std::vector<std::uint64_t> equal_room(kDisks, 1);
  std::vector<std::vector<scheduler::DiskId>> copies(kDisks * reads_per_disk);
  std::array<ExcessLoad, kMethods.size()> excesses{};
  for (int batch = 0; batch < kBatches; ++batch) {
    std::vector<scheduler::WantedRead> reads;
    reads.reserve(copies.size());
    for (auto& block : copies) reads.push_back({block = striper.next(equal_room)});
    for (std::size_t method = 0; method < kMethods.size(); ++method) {
      const int excess =
          scheduler::maximum_load(kMethods[method].balance(reads, kDisks), kDisks) - reads_per_disk;
      excesses[method].total += excess;
      excesses[method].worst = std::max(excesses[method].worst, excess);
      if (excess == 0) ++excesses[method].batches_with_none;
    }
  }
  return excesses;
}

}  // namespace

Report maximum_load(std::uint64_t seed) {
  std::array<std::array<ExcessLoad, kMethods.size()>, kReadsPerDisk.size()> measured{};
  in_parallel(measured.size(), "maximum-load",
              [&](std::size_t index) { measured[index] = measure(kReadsPerDisk[index], seed); });

  Table table{"Reads of the busiest disk",
              {"method", "mean load", "busiest, mean", "busiest, worst", "perfectly even, %"}};
  Chart chart{"The busiest disk's load over the mean",
              "reads a disk, on average",
              "extra reads, mean over batches",
              {},
              true};
  boost::json::array results;
  std::vector<std::string> worst;
  for (std::size_t method = 0; method < kMethods.size(); ++method) {
    const char* const name = kMethods[method].name;
    Series& series = chart.series.emplace_back(Series{name, {}, (method + 1) % kMethods.size()});
    int worst_excess = 0;
    for (std::size_t index = 0; const int load : kReadsPerDisk) {
      const ExcessLoad& excess = measured[index++][method];
      const double mean = load + ratio(excess.total, kBatches);
      const double even_percent = 100 * ratio(excess.batches_with_none, kBatches);
      series.points.push_back({static_cast<double>(load), mean - load});
      table.rows.push_back({name, std::to_string(load), fmt::format("{:.2f}", mean),
                            std::to_string(load + excess.worst),
                            fmt::format("{:.1f}", even_percent)});
      results.push_back({{"method", name},
                         {"reads_per_disk", load},
                         {"mean_maximum_load", mean},
                         {"worst_maximum_load", load + excess.worst},
                         {"even_percent", even_percent}});
      worst_excess = std::max(worst_excess, excess.worst);
    }
    worst.push_back(fmt::format("{} by {}", worst_excess, name));
  }
  return {"The least maximum load",
          fmt::format("{} batches of blocks with two random copies on {} modelled disks.", kBatches,
                      kDisks),
          {table},
          {fmt::format(
              "The most reads that any disk had over the mean: {}. The theorem says that the best "
              "choice almost always needs at most 1.",
              fmt::join(worst, ", "))},
          {chart},
          {{"results", std::move(results)}}};
}

}  // namespace stripecast::client
