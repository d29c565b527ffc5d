#include "client/live/live_trial.hpp"

#include <cmath>

#include "client/interruption.hpp"
#include "client/live/live_server.hpp"
#include "client/load/discovery.hpp"

namespace stripecast::client {
namespace {

LoadSettings as_load(const SimulationSettings& settings, std::chrono::microseconds round) {
  const auto clip_rounds = static_cast<int>(settings.library.clip_blocks);
  return {.viewers = settings.viewers,
          .duration = (settings.warm_up_rounds + settings.rounds) * round,
          .ramp = std::min(clip_rounds, settings.warm_up_rounds) * round,
          .warm_up = settings.warm_up_rounds * round,
          .zipf = settings.zipf,
          .behaviour = {.start_buffer = round / 2,
                        .max_buffer = 2 * clip_rounds * round,
                        .max_break = settings.max_break * round,
                        .start_delay = round / 2,
                        .leaves_when_received = true},
          // In lockstep a newcomer may queue for the whole run, which is a result and no error.
          .max_silence = std::chrono::hours(24),
          .seed = settings.seed};
}

SimulationFigures figures_of(const LoadResults::MeasuredTotals& counted,
                             std::chrono::microseconds round) {
  const auto rounds = [&](double percent) {
    // Rounded up, since the simulator counts the round that reads the first block.
    return std::ceil(percentile(counted.startup_ms, percent) / 1000 / media::to_seconds(round));
  };
  return {100 * ratio(counted.hiccups, ratio(counted.bytes, kLiveBlockSize)), rounds(90),
          rounds(95)};
}

}  // namespace

bool LiveTrial::agrees() const {
  const auto is_near = [this](double SimulationFigures::*rounds) {
    return std::abs(live.*rounds - simulated.*rounds) <= std::max(1.0, simulated.*rounds / 4);
  };
  return errors == 0 && std::abs(live.hiccup_percent - simulated.hiccup_percent) <= 2 &&
         is_near(&SimulationFigures::startup_p90_rounds) &&
         is_near(&SimulationFigures::startup_p95_rounds);
}

bool LiveTrial::is_within_spread() const {
  const auto is_between = [this](double SimulationFigures::*figure) {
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
  const LiveServer server(settings, round);
  const Placement placement = server.placement();
  ClipList clip_list = discover(std::span(&server.url(), 1), Protocol::kHttp).clip_list;
  std::vector<LiveTrial> trials;
  for (const std::size_t count : viewers) {
    settings.viewers = count;
    const LoadResults results = run_load(as_load(settings, round), clip_list);
    throw_if_interrupted();
    const std::vector<SimulationFigures> runs = simulate_seeds({&settings, 1}, seeds, &placement);
    trials.push_back({figures_of(results.counted, round), percentile_of(runs, 50),
                      percentile_of(runs, 0), percentile_of(runs, 100),
                      results.errors + results.refused, results.tester_was_bottleneck()});
  }
  return trials;
}

}  // namespace stripecast::client
