#include <fmt/format.h>

#include "client/experiments/experiments.hpp"
#include "client/simulation/placement.hpp"
#include "scheduler/policies/policy_kind.hpp"

namespace stripecast::client {
namespace {

using namespace std::chrono_literals;
using Clock = std::chrono::steady_clock;

constexpr int kRoundReadsPerDisk = 20;
constexpr int kRuns = 9;
constexpr std::array<std::size_t, 3> kArraySizes{100, 1000, 10'000};

struct RoundTiming {
  double matching_ms = 0;
  double round_ms = 0;
};

template <typename Work>
double milliseconds_for(Work work) {
  const auto began = Clock::now();
  work();
  return std::chrono::duration<double, std::milli>(Clock::now() - began).count();
}

// The disks can only just take all the reads, which is the hardest case for the flow.
RoundTiming time_one_round(std::size_t disks, Random& random) {
  std::vector<std::array<scheduler::DiskId, 2>> copies(disks * kRoundReadsPerDisk);
  std::vector<scheduler::WantedRead> reads;
  const auto policy = make_policy(scheduler::PolicyKind::kDeadline,
                                  {.disks = disks, .round = 1s, .disk_budget = kRoundReadsPerDisk});
  const scheduler::TimePoint now(1h);
  for (auto& pair : copies) {
    const std::size_t first = random() % disks;
    pair = {scheduler::disk_at(first),
            scheduler::disk_at((first + 1 + random() % (disks - 1)) % disks)};
    reads.push_back({pair});
    policy->submit({.id = scheduler::JobId{reads.size()},
                    .replicas = {{pair[0], random() % (std::uint64_t{1} << 40)},
                                 {pair[1], random() % (std::uint64_t{1} << 40)}},
                    .bytes = {0, 1 << 20},
                    .urgency = {now + 1s + 1ms * (random() % 5000)}});
  }
  const std::vector capacities(disks, kRoundReadsPerDisk);
  return {milliseconds_for([&] { (void)match_reads(reads, capacities); }),
          milliseconds_for([&] { (void)policy->decide(now); })};
}

}  // namespace

Report round_time(std::uint64_t seed) {
  Random random(seed);
  Table table{"Milliseconds, median",
              {"disks", "reads", "the matching", "a whole round of deadline"}};
  Chart chart{"The time of a round",
              "reads",
              "ms",
              {{"the matching", {}, 0}, {"a whole round", {}, 1}},
              true,
              true};
  boost::json::array results;
  for (const std::size_t disks : kArraySizes) {
    std::vector<double> matchings(kRuns);
    std::vector<double> rounds(kRuns);
    for (int run = 0; run < kRuns; ++run) {
      const RoundTiming timing = time_one_round(disks, random);
      matchings[run] = timing.matching_ms;
      rounds[run] = timing.round_ms;
    }
    const std::size_t reads = disks * kRoundReadsPerDisk;
    table.rows.push_back({std::to_string(disks), std::to_string(reads),
                          fmt::format("{:.1f}", median(matchings)),
                          fmt::format("{:.1f}", median(rounds))});
    chart.series[0].points.push_back({static_cast<double>(reads), median(matchings)});
    chart.series[1].points.push_back({static_cast<double>(reads), median(rounds)});
    results.push_back({{"disks", disks},
                       {"reads", reads},
                       {"matching_ms", median(matchings)},
                       {"round_ms", median(rounds)}});
  }
  return {"The time that a round takes",
          fmt::format("Two random copies, and a budget of {} reads a disk, which is exactly the "
                      "mean. A whole round also "
                      "prices the reads, sorts them into tiers, plans each disk's sweep and issues "
                      "its first read.",
                      kRoundReadsPerDisk),
          {table},
          {},
          {chart},
          {{"results", std::move(results)}}};
}

}  // namespace stripecast::client
