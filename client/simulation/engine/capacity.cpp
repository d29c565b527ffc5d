#include "client/simulation/engine/capacity.hpp"

#include "client/scenario/server_setup.hpp"

namespace stripecast::client {
namespace {

using scheduler::Limit;

constexpr double kSecondsPerHiccup = 10 * 3600;
constexpr double kMaxStartupMs = 10'000;

TrialFigures figures_of(const Scenario& scenario, const EngineTrialResult& result) {
  return {scenario.workload.viewers, result.viewing.totals_after(scenario.workload.warm_up),
          result.viewing.totals_after({}).hiccups, result.limit};
}

class CapacitySearch {
 public:
  explicit CapacitySearch(Scenario scenario) : scenario_(std::move(scenario)) {
    scenario_.workload.arrivals = Arrivals::kClosed;
  }

  TrialFigures run() { return reads_ahead(scenario_.policy) ? overload() : fill_rounds(); }

 private:
  struct Attempt {
    TrialFigures figures;
    bool is_smooth = false;
  };

  // Admission finds the limit by itself, if more ask than it lets in.
  TrialFigures overload() {
    constexpr int kMaxDoublings = 3;
    constexpr double kSecondsInMemory = 0.3;
    const double by_memory =
        static_cast<double>(setup_.engine.cache_bytes) /
        (kSecondsInMemory * scenario_.bits_per_second / 8 + setup_.library.block_size / 8.0);
    double asked = std::min({scenario_.raw_viewers(), by_memory, by_network()}) + 1;
    Attempt attempt = try_with(asked);
    for (int doublings = 0;
         doublings < kMaxDoublings && attempt.is_smooth && !attempt.figures.limit; ++doublings)
      attempt = try_with(asked *= 2);
    if (attempt.is_smooth) return attempt.figures;
    TrialFigures best = narrow_down(std::min(asked, static_cast<double>(most_watching_)));
    if (!best.limit) best.limit = Limit::kDisks;
    return best;
  }

  // The papers' policies let everybody in.
  TrialFigures fill_rounds() {
    const double in_a_round = viewers_in_a_round(scenario_, setup_);
    const auto by_disks =
        static_cast<double>(scenario_.disks().size() * *setup_.engine.disk_budget);
    const double limit = std::min(in_a_round, by_network());
    TrialFigures best = narrow_down(limit);
    best.limit = Limit::kDisks;
    if (static_cast<double>(best.asked) > (1 - 2 * kPrecision) * limit && limit < by_disks)
      best.limit = limit < in_a_round ? Limit::kNetwork : Limit::kMemory;
    return best;
  }

  // Goes down from `bad` in growing steps, since the answer is usually near, and then bisects.
  TrialFigures narrow_down(double bad) {
    TrialFigures best;
    double good = 0;
    for (double step = 2 * kPrecision; bad - good > std::max(1.0, kPrecision * bad); step *= 2) {
      const double viewers = std::max({1.0, (good + bad) / 2, good > 0 ? 0 : bad * (1 - step)});
      Attempt attempt = try_with(viewers);
      (attempt.is_smooth ? good : bad) = viewers;
      if (attempt.is_smooth) best = std::move(attempt.figures);
    }
    return best;
  }

  Attempt try_with(double viewers) {
    Workload& workload = scenario_.workload;
    workload.viewers = static_cast<std::size_t>(std::max(1.0, viewers));
    const double most_allowed = viewers * media::to_seconds(workload.duration) / kSecondsPerHiccup;
    std::uint64_t hiccups = 0;
    most_watching_ = 0;
    const EngineTrialResult result =
        run_trial(scenario_, [&](const ViewingResults::Interval& each) {
          most_watching_ = std::max(most_watching_, each.watching);
          // Under admission, the full run tells how many get in.
          return static_cast<double>(hiccups += each.totals.hiccups) <= most_allowed ||
                 reads_ahead(scenario_.policy);
        });
    const ViewingTotals all = result.viewing.totals_after({});
    TrialFigures figures = figures_of(scenario_, result);
    const bool is_smooth = static_cast<double>(hiccups) <= all.played_seconds / kSecondsPerHiccup &&
                           all.errors == 0 && figures.counted.startup_ms(95) <= kMaxStartupMs;
    return {std::move(figures), is_smooth};
  }

  [[nodiscard]] double by_network() const {
    return scenario_.network_bits_per_second.value_or(HUGE_VAL) / scenario_.bits_per_second;
  }

  static constexpr double kPrecision = 0.02;

  Scenario scenario_;
  ServerSetup setup_ = set_up(scenario_);
  std::size_t most_watching_ = 0;  // In the latest attempt.
};

}  // namespace

TrialFigures measure(const Scenario& scenario) { return figures_of(scenario, run_trial(scenario)); }

TrialFigures find_capacity(Scenario scenario) { return CapacitySearch(std::move(scenario)).run(); }

}  // namespace stripecast::client
