#include <fmt/format.h>

#include "client/commands/commands.hpp"
#include "client/commands/scenario_json.hpp"
#include "client/comparison/contenders.hpp"
#include "client/interruption.hpp"
#include "client/live/live_scenario.hpp"

namespace stripecast::client {
namespace {

boost::json::object trial_to_json(const TrialFigures& figures) {
  return {{"playing", figures.counted.playing()},
          {"hiccups", figures.hiccups},
          {"errors", figures.counted.errors},
          {"startup_p50_ms", to_json(figures.counted.startup_ms(50))},
          {"startup_p95_ms", to_json(figures.counted.startup_ms(95))}};
}

bool play_alike(const TrialFigures& live, const TrialFigures& simulated) {
  constexpr double kTolerance = 0.05;
  return std::abs(live.counted.playing() - simulated.counted.playing()) <=
         kTolerance * simulated.counted.playing();
}

void add_live_rows(const std::string& name, const TrialFigures& live, const TrialFigures& simulated,
                   Report& report) {
  for (const TrialFigures* const each : {&live, &simulated}) {
    const bool is_live = each == &live;
    const ViewingTotals& counted = each->counted;
    report.tables[0].rows.push_back({is_live ? name : "", is_live ? "live" : "simulated",
                                     std::to_string(each->asked), print_figure(counted.playing()),
                                     std::to_string(each->hiccups), std::to_string(counted.errors),
                                     print_figure(counted.startup_ms(50)),
                                     print_figure(counted.startup_ms(95))});
    const Bar bar{.label = is_live ? name : "simulated", .colour = is_live ? 1U : 4U};
    report.charts[0].bars.emplace_back(bar).value = counted.playing();
    report.charts[1].bars.emplace_back(bar).value = counted.startup_ms(95);
  }
}

}  // namespace

Report run_live_compare_command(const ScenarioComparison& comparison) {
  catch_interruptions();
  Report report{
      .title = "Layouts and policies, live",
      .tables = {{"Start-up is in ms, and includes the waits after seeks",
                  {"layout, policy", "", "ask", "playing", "hiccups", "errors", "start-up, median",
                   "95th"}}},
      .charts = {{"Viewers playing", "viewers"},
                 {.title = "Start-up", .x_label = "ms, 95th percentile", .has_log_x = true}},
      .label_keys = {"layout", "policy"},
      .figure_keys = {"live_playing", "simulated_playing", "live_hiccups", "live_startup_p95_ms"}};
  boost::json::array rows;
  std::size_t agreeing = 0;
  for (const Scenario& contender : comparison.contenders) {
    auto [scenario, scale, unused] = scaled_for_live(contender);
    if (comparison.finds_capacity) scenario = with_comparison_timing(scenario);
    const ServerSetup setup = set_up(scenario);
    fmt::print(stderr, "serving {}\n", name_of(setup));
    const TrialFigures simulated =
        comparison.finds_capacity ? find_capacity(scenario) : measure(scenario);
    scenario.workload.viewers = std::max<std::size_t>(1, simulated.asked);
    const auto [live, tester_was_bottleneck] = run_live(scenario);

    add_live_rows(name_of(setup), live, simulated, report);
    boost::json::object row = setup_to_json(setup);
    row.insert({{"viewers", live.asked},
                {"live", trial_to_json(live)},
                {"simulated", trial_to_json(simulated)},
                {"agrees", play_alike(live, simulated)}});
    rows.push_back(std::move(row));
    if (play_alike(live, simulated)) ++agreeing;
    if (tester_was_bottleneck) report.warning = "this machine could not keep up";
    report.json["scale"] = scale;
    report.settings = fmt::format(
        "Real servers and sockets, with the scenario made small enough for one machine: {}. It has "
        "{}, and {}.",
        describe_disks(scenario), describe_clips(scenario), describe(scenario.workload, false));
  }
  report.findings = {fmt::format(
      "The viewers who play live are within 5 % of those simulated in {} of {} settings.", agreeing,
      rows.size())};
  report.json.insert({{"live", true}, {"results", std::move(rows)}});
  return report;
}

}  // namespace stripecast::client
