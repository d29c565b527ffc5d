#include <fmt/format.h>

#include "client/experiments/experiments.hpp"
#include "client/simulation/engine_trial.hpp"
#include "client/simulation/in_parallel.hpp"

namespace stripecast::client {
namespace {

constexpr std::size_t kTrialSeeds = 3;
constexpr double kDiskBytesPerSecond = 200e6;
constexpr double kClipBytesPerSecond = 1e6;
constexpr std::uint64_t kCachePerDisk = 256 << 20;

struct ArrayKind {
  std::size_t disks = 0;
  bool is_mixed = false;
  bool loses_a_disk = false;

  [[nodiscard]] std::string name() const {
    return fmt::format("{} {}{}", disks, is_mixed ? "mixed" : "equal",
                       loses_a_disk ? ", one dies" : "");
  }
};

constexpr std::array<ArrayKind, 6> kArrayKinds{
    {{4}, {4, true}, {4, false, true}, {24}, {24, true}, {24, false, true}}};

// More ask than can be let in, but no more than the disks that are left could carry.
EngineTrial trial_of(const ArrayKind& kind, bool is_greedy, std::uint64_t seed) {
  EngineTrial trial{
      .array = {.engine = {.cache_bytes = kind.disks * kCachePerDisk, .is_greedy = is_greedy}},
      .loses_a_disk = kind.loses_a_disk,
      .seed = seed};
  double lasting_rate = 0;
  for (std::size_t disk = 0; disk < kind.disks; ++disk) {
    const double rate =
        kind.is_mixed && disk % 2 == 1 ? kDiskBytesPerSecond / 2 : kDiskBytesPerSecond;
    trial.array.disks.push_back({0.010, rate});
    if (disk > 0 || !kind.loses_a_disk) lasting_rate += rate;
  }
  trial.viewers = static_cast<std::size_t>(0.875 * lasting_rate / kClipBytesPerSecond);
  trial.array.clips = 2 * trial.viewers;
  trial.array.clip_bytes = static_cast<std::uint64_t>(trial.clip_seconds * kClipBytesPerSecond);
  return trial;
}

struct SeedSummary {
  double playing = 0;
  double spread = 0;
  std::uint64_t hiccups = 0;
  double least_buffer_seconds = HUGE_VAL;
  double moved_per_round = 0;
};

SeedSummary summarise(std::span<const EngineTrialResult> results) {
  SeedSummary summary;
  const auto [lowest, highest] = std::ranges::minmax(results, {}, &EngineTrialResult::playing);
  summary.spread = highest.playing - lowest.playing;
  for (const EngineTrialResult& result : results) {
    summary.playing += result.playing / kTrialSeeds;
    summary.hiccups += result.hiccups;
    summary.least_buffer_seconds =
        std::min(summary.least_buffer_seconds, result.least_buffer_seconds);
    summary.moved_per_round +=
        ratio(result.counters.reads_moved_by_flow, result.counters.rounds) / kTrialSeeds;
  }
  return summary;
}

}  // namespace

Report flow_against_greedy(std::uint64_t seed) {
  std::vector<EngineTrialResult> results(kArrayKinds.size() * 2 * kTrialSeeds);
  in_parallel(results.size(), "the engine", [&](std::size_t run) {
    const std::size_t row = run / kTrialSeeds;
    results[run] =
        run_trial(trial_of(kArrayKinds.at(row / 2), row % 2 == 1, seed + run % kTrialSeeds));
  });

  Table table{
      fmt::format("Over {} seeds", kTrialSeeds),
      {"disks", "choice", "playing, mean", "range", "hiccups", "least buffer, s", "moved a round"}};
  boost::json::array rows;
  for (std::size_t row = 0; row < 2 * kArrayKinds.size(); ++row) {
    const SeedSummary summary =
        summarise(std::span(results).subspan(row * kTrialSeeds, kTrialSeeds));
    const std::string array = kArrayKinds.at(row / 2).name();
    const char* const choice = row % 2 == 1 ? "greedy" : "flow";
    table.rows.push_back({array, choice, fmt::format("{:.0f}", summary.playing),
                          fmt::format("{:.0f}", summary.spread), std::to_string(summary.hiccups),
                          fmt::format("{:.2f}", summary.least_buffer_seconds),
                          fmt::format("{:.1f}", summary.moved_per_round)});
    rows.push_back({{"array", array},
                    {"choice", choice},
                    {"playing", summary.playing},
                    {"playing_range", summary.spread},
                    {"hiccups", summary.hiccups},
                    {"least_buffer_seconds", summary.least_buffer_seconds},
                    {"reads_moved_per_round", summary.moved_per_round}});
  }
  return {.title = "The max-flow against a greedy choice",
          .settings =
              "The server's engine over modelled disks of 10 ms and 200 MB/s, with 256 MiB of "
              "cache each. In a mixed "
              "array every other has 100 MB/s. Viewers of 8 Mb/s ask for seven eighths of the "
              "transfer rate "
              "of the disks that last, and never share a clip.",
          .tables = {table},
          .json = {{"results", std::move(rows)}}};
}

}  // namespace stripecast::client
