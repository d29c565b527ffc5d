#include "client/live/live_trial.hpp"

#include <fmt/format.h>

#include <boost/json/parse.hpp>
#include <cmath>

#include "client/live/live_server.hpp"
#include "client/load/discovery.hpp"
#include "support/temporary_folder.hpp"

namespace stripecast::client {
namespace {

constexpr std::uint32_t kLiveBlockSize = 64 << 10;

LoadSettings as_load(const SimulationSettings& settings, std::chrono::microseconds round) {
  const auto clip_rounds = static_cast<int>(settings.library.clip_blocks);
  return {.workload = {.viewers = settings.viewers,
                       .duration = (settings.warm_up_rounds + settings.rounds) * round,
                       .ramp = std::min(clip_rounds, settings.warm_up_rounds) * round,
                       .warm_up = settings.warm_up_rounds * round,
                       .zipf = settings.zipf,
                       .behaviour = {.start_buffer = round / 2,
                                     .max_buffer = 2 * clip_rounds * round,
                                     .max_break = settings.max_break * round,
                                     .start_delay = round / 2,
                                     .leaves_when_received = true},
                       .seed = settings.seed},
          // In lockstep a newcomer may queue for the whole run, which is a result and no error.
          .connections = {.max_silence = std::chrono::hours(24)},
          .threads = 1};
}

// Its clips have one block of video for each round, and plain folders stand in for the disks.
std::filesystem::path make_paper_library(const std::filesystem::path& folder,
                                         const SimulationSettings& settings,
                                         std::chrono::microseconds round) {
  constexpr double kFramesPerRound = 10;
  const LibraryShape& shape = settings.library;
  const double seconds = media::to_seconds(round);
  std::vector<std::filesystem::path> disks;
  while (disks.size() < shape.disks) disks.push_back(folder / fmt::format("disk{}", disks.size()));
  return make_live_library(folder, disks,
                           {.redundancy = {1, static_cast<std::uint32_t>(shape.copies)},
                            .block_size = kLiveBlockSize,
                            .layout = shape.layout,
                            .seed = settings.seed},
                           {shape.clips, seconds * static_cast<double>(shape.clip_blocks),
                            kLiveBlockSize * 8 / seconds, kFramesPerRound / seconds});
}

// As the server reports it, with the clips in the order in which it lists them.
Placement placement_on(const LiveServer& server, const LibraryShape& shape) {
  const ConnectionSettings connections;
  Placement placement;
  for (std::size_t clip = 0; clip < shape.clips; ++clip) {
    const boost::json::value details = boost::json::parse(
        fetch({server.url() + "/api/clips/" + live_clip_name(clip)}, connections));
    for (const boost::json::value& block : details.at("blocks").as_array()) {
      auto& copies = placement.emplace_back();
      for (const auto& disk : block.as_array())
        copies.push_back(scheduler::disk_at(disk.to_number<std::size_t>()));
    }
  }
  if (placement.size() != shape.clips * shape.clip_blocks)
    throw std::runtime_error("ffmpeg did not make clips of the size asked for");
  return placement;
}

SimulationFigures figures_of(const ViewingTotals& counted, std::chrono::microseconds round) {
  const auto rounds = [&](double percent) -> std::optional<double> {
    const auto milliseconds = counted.startup_ms(percent);
    if (!milliseconds) return std::nullopt;
    // Rounded up, since the simulator counts the round that reads the first block.
    return std::ceil(*milliseconds / 1000 / media::to_seconds(round));
  };
  return {ratio_if_any(100 * counted.hiccups, ratio(counted.bytes, kLiveBlockSize)), rounds(90),
          rounds(95)};
}

}  // namespace

bool LiveTrial::agrees() const {
  const auto differs_by = [this](SimulationFigures::Member figure) {
    return std::abs((live.*figure).value_or(0) - (simulated.*figure).value_or(0));
  };
  const auto is_near = [&](SimulationFigures::Member rounds) {
    return differs_by(rounds) <= std::max(1.0, (simulated.*rounds).value_or(0) / 4);
  };
  return errors == 0 && differs_by(&SimulationFigures::hiccup_percent) <= 2 &&
         is_near(&SimulationFigures::startup_p90_rounds) &&
         is_near(&SimulationFigures::startup_p95_rounds);
}

bool LiveTrial::is_within_spread() const {
  const auto is_between = [this](SimulationFigures::Member figure) {
    return live.*figure >= lowest.*figure && live.*figure <= highest.*figure;
  };
  return errors == 0 && is_between(&SimulationFigures::hiccup_percent) &&
         is_between(&SimulationFigures::startup_p90_rounds) &&
         is_between(&SimulationFigures::startup_p95_rounds);
}

std::vector<LiveTrial> run_live_trials(SimulationSettings settings,
                                       std::span<const std::size_t> viewers,
                                       std::chrono::microseconds round, std::size_t seeds) {
  settings.sends_late = true;
  const TemporaryFolder folder;
  const LiveServer server(make_paper_library(folder.path(), settings, round),
                          {.policy = settings.policy,
                           .round = round,
                           .disk_budget = settings.disk_budget,
                           .is_greedy = settings.is_greedy});
  const Placement placement = placement_on(server, settings.library);
  std::vector<LiveTrial> trials;
  for (const std::size_t count : viewers) {
    settings.viewers = count;
    const LoadSettings load = as_load(settings, round);
    const LoadResults results = server.play(load);
    const ViewingTotals all = results.viewing.totals_after({});
    const std::vector<SimulationFigures> runs = simulate_seeds({&settings, 1}, seeds, &placement);
    trials.push_back({figures_of(results.viewing.totals_after(load.workload.warm_up), round),
                      percentile_of(runs, 50), percentile_of(runs, 0), percentile_of(runs, 100),
                      all.errors + all.refused, results.tester_was_bottleneck()});
  }
  return trials;
}

}  // namespace stripecast::client
