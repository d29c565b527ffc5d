#include <fmt/format.h>

#include "client/experiments/experiments.hpp"
#include "client/simulation/engine/engine_trial.hpp"
#include "client/simulation/in_parallel.hpp"

namespace stripecast::client {
namespace {

constexpr std::size_t kTrialSeeds = 3;
constexpr std::chrono::seconds kTrialWarmUp{15};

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
Scenario scenario_of(const ArrayKind& kind, bool is_greedy, std::uint64_t seed) {
  using namespace std::chrono_literals;
  constexpr storage::DiskSpeed kFast{0.010, 200e6};
  constexpr storage::DiskSpeed kSlow{0.010, 100e6};
  Scenario scenario{
      .disk_kinds = {{kind.disks / 2, kFast}, {kind.disks / 2, kind.is_mixed ? kSlow : kFast}},
      .is_greedy = is_greedy,
      .bits_per_second = 8e6,
      .clip_length = 60s,
      .workload = {.warm_up = kTrialWarmUp, .avoids_repeats = true, .seed = seed}};
  double lasting = scenario.raw_viewers();
  if (kind.loses_a_disk) {
    scenario.fail_at = scenario.workload.warm_up;
    lasting -= 8 * kFast.bytes_per_second / scenario.bits_per_second;
  }
  scenario.workload.viewers = static_cast<std::size_t>(0.875 * lasting);
  return scenario;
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
  std::vector<double> playing;
  for (const EngineTrialResult& result : results) {
    playing.push_back(result.viewing.totals_after(kTrialWarmUp).playing());
    summary.playing += playing.back() / kTrialSeeds;
    summary.hiccups += result.viewing.totals_after({}).hiccups;
    summary.least_buffer_seconds =
        std::min(summary.least_buffer_seconds, media::to_seconds(result.least_buffer.value()));
    summary.moved_per_round +=
        ratio(result.counters.reads_moved_by_flow, result.counters.rounds) / kTrialSeeds;
  }
  summary.spread = std::ranges::max(playing) - std::ranges::min(playing);
  return summary;
}

}  // namespace

Report flow_against_greedy(std::uint64_t seed) {
  std::vector<EngineTrialResult> results(kArrayKinds.size() * 2 * kTrialSeeds);
  in_parallel(results.size(), "the engine", [&](std::size_t run) {
    const std::size_t row = run / kTrialSeeds;
    results[run] =
        run_trial(scenario_of(kArrayKinds.at(row / 2), row % 2 == 1, seed + run % kTrialSeeds));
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
