#include <fmt/format.h>

#include "client/commands/commands.hpp"
#include "client/interruption.hpp"
#include "client/live/live_trial.hpp"
#include "client/load/load_run.hpp"
#include "support/error.hpp"

namespace stripecast::client {
namespace {

constexpr int kWarmUpRounds = 100;
constexpr int kRounds = 300;
constexpr std::size_t kSeeds = 21;

boost::json::object figures_to_json(const SimulationFigures& figures) {
  return {{"hiccup_percent", to_json(figures.hiccup_percent)},
          {"startup_p90_rounds", to_json(figures.startup_p90_rounds)},
          {"startup_p95_rounds", to_json(figures.startup_p95_rounds)}};
}

std::string verdict(const LiveTrial& trial) {
  if (trial.agrees()) return "yes";
  return trial.is_within_spread() ? "as seeds do" : "no";
}

class LiveComparison {
 public:
  explicit LiveComparison(const CompareOptions& options) : options_(options) {}

  void add(scheduler::PolicyKind policy, std::size_t copies) {
    SimulationSettings settings = paper_settings(policy, copies, 0, options_.paper);
    settings.warm_up_rounds = kWarmUpRounds;
    settings.rounds = *options_.rounds;
    check(settings);
    const std::string name =
        fmt::format("{}, {}", name_of(settings.library.layout), copies_in_words(copies));
    fmt::print(stderr, "serving {}\n", name);
    const std::vector<LiveTrial> trials =
        run_live_trials(settings, options_.viewers, options_.live_round, *options_.seeds);

    const bool is_random = policy == scheduler::PolicyKind::kMatching;
    const auto shown =
        is_random ? &SimulationFigures::hiccup_percent : &SimulationFigures::startup_p95_rounds;
    Series live{copies_in_words(copies) + ", live", {}, copies - 1};
    Series simulated{copies_in_words(copies) + ", simulated", {}, copies - 1, true};
    for (std::size_t index = 0; const LiveTrial& trial : trials) {
      const std::size_t viewers = options_.viewers[index++];
      live.add(static_cast<double>(viewers), trial.live.*shown);
      simulated.add(static_cast<double>(viewers), trial.simulated.*shown);
      add_trial(name, viewers, trial);
      results_.push_back({{"layout", name_of(settings.library.layout)},
                          {"policy", name_of(policy)},
                          {"copies", copies},
                          {"viewers", viewers},
                          {"live", figures_to_json(trial.live)},
                          {"simulated", figures_to_json(trial.simulated)},
                          {"simulated_lowest", figures_to_json(trial.lowest)},
                          {"simulated_highest", figures_to_json(trial.highest)},
                          {"errors", trial.errors},
                          {"agrees", trial.agrees()}});
    }
    std::vector<Series>& series = report_.charts[is_random ? 0 : 1].series;
    series.insert(series.end(), {live, simulated});
  }

  Report finish() && {
    report_.settings = fmt::format(
        "Real servers and sockets on the paper's workload. Folders stand in for {} disks, with "
        "--disk-budget {} and rounds of {:g} ms; {} rounds count, after {} of warm-up. Beside "
        "each, "
        "the median of {} simulations with --late on the same placement.",
        options_.paper.library.disks, options_.paper.disk_budget,
        media::to_seconds(options_.live_round) * 1000, *options_.rounds, kWarmUpRounds,
        *options_.seeds);
    report_.findings = {
        fmt::format("Live and simulated agree in {} of {} settings: hiccups within 2 points, "
                    "start-up within a round or a quarter.",
                    agreeing_, results_.size())};
    report_.json = {{"live", true}, {"results", std::move(results_)}};
    report_.label_keys = {"layout", "copies", "viewers"};
    report_.figure_keys = {"live_hiccup_percent", "live_startup_p95_rounds"};
    return std::move(report_);
  }

 private:
  void add_trial(const std::string& name, std::size_t viewers, const LiveTrial& trial) {
    const auto startup = [](const SimulationFigures& figures) {
      return fmt::format("{} / {}", print_figure(figures.startup_p90_rounds),
                         print_figure(figures.startup_p95_rounds));
    };
    report_.tables[0].rows.push_back(
        {name, std::to_string(viewers), print_figure(trial.live.hiccup_percent, 2),
         print_figure(trial.simulated.hiccup_percent, 2), startup(trial.live),
         startup(trial.simulated), startup(trial.lowest) + " to " + startup(trial.highest),
         verdict(trial)});
    if (trial.agrees()) ++agreeing_;
    if (trial.tester_was_bottleneck)
      report_.warning = "this machine could not keep up; try a longer --round";
    if (trial.errors > 0)
      report_.failure = fmt::format("{} views failed with {}", trial.errors, name);
  }

  const CompareOptions& options_;
  Report report_{.title = "Random striping against round-robin, live",
                 .tables = {{"Hiccups in % of blocks; start-up in rounds, 90th / 95th percentile",
                             {"layout", "viewers", "hiccups, live", "simulated", "start-up, live",
                              "simulated", "over the seeds", "agree"}}},
                 .charts = {{"Random striping: hiccups", "viewers", "% of blocks"},
                            {"Round-robin: start-up", "viewers", "rounds, 95th percentile"}}};
  boost::json::array results_;
  std::size_t agreeing_ = 0;
};

}  // namespace

Report run_live_compare_command(CompareOptions options) {
  using namespace std::chrono_literals;
  require_usage(options.live_round >= 20ms && options.live_round <= 5s,
                "--round must be between 20ms and 5s");
  if (options.viewers.empty()) options.viewers = {200, 250};
  if (options.copies.empty()) options.copies = {1, 2};
  options.rounds = options.rounds.value_or(kRounds);
  options.seeds = options.seeds.value_or(kSeeds);
  std::ranges::sort(options.viewers);
  require_usage(options.viewers.back() <= max_viewers_possible(Protocol::kHttp),
                "the limit on open files is too low for so many viewers; raise it with ulimit -n");

  catch_interruptions();
  LiveComparison comparison(options);
  for (const scheduler::PolicyKind policy : kPaperPolicies) {
    for (const std::size_t copies : options.copies) comparison.add(policy, copies);
  }
  return std::move(comparison).finish();
}

}  // namespace stripecast::client
