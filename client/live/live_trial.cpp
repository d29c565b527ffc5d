#include "client/live/live_trial.hpp"

#include <cmath>

#include "client/interruption.hpp"
#include "client/live/live_site.hpp"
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
          .habits = {.start_buffer = round / 2,
                     .most_buffer = 2 * clip_rounds * round,
                     .longest_break = settings.longest_break * round,
                     .start_delay = round / 2,
                     .leaves_when_received = true},
          .seed = settings.seed};
}

Figures figures_of(const Tally::Counted& counted, std::chrono::microseconds round) {
  const auto rounds = [&](double percent) {
    return percentile(counted.startup_ms, percent) / 1000 / media::to_seconds(round);
  };
  return {100 * ratio(counted.hiccups, ratio(counted.bytes, kLiveBlockSize)), rounds(90),
          rounds(95)};
}

}  // namespace

bool LiveTrial::agrees() const {
  const auto is_near = [this](double Figures::*rounds) {
    return std::abs(live.*rounds - simulated.*rounds) <= std::max(1.0, simulated.*rounds / 4);
  };
  return errors == 0 && std::abs(live.hiccup_percent - simulated.hiccup_percent) <= 2 &&
         is_near(&Figures::startup_p90_rounds) && is_near(&Figures::startup_p95_rounds);
}

std::vector<LiveTrial> run_live_trials(SimulationSettings settings,
                                       std::span<const std::size_t> viewers,
                                       std::chrono::microseconds round, std::size_t seeds) {
  settings.sends_late = true;
  const LiveSite site(settings, round);
  const Placement placement = site.placement();
  Programme programme = discover(std::span(&site.url(), 1), Protocol::kHttp).programme;
  std::vector<LiveTrial> trials;
  for (const std::size_t count : viewers) {
    settings.viewers = count;
    const Tally tally = run_load(as_load(settings, round), programme);
    throw_if_interrupted();
    trials.push_back({figures_of(tally.counted, round),
                      median_figures({&settings, 1}, seeds, &placement).front(),
                      tally.errors + tally.refused, tally.tester_was_bottleneck()});
  }
  return trials;
}

}  // namespace stripecast::client
