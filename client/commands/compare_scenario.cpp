#include <fmt/format.h>

#include <map>

#include "client/commands/commands.hpp"
#include "client/commands/scenario_json.hpp"
#include "client/comparison/verdict.hpp"
#include "support/quantity.hpp"

namespace stripecast::client {
namespace {

std::string print_waits(const Spread& median, const Spread& high) {
  return high.mean ? fmt::format("{:.0f} / {:.0f}", *median.mean, *high.mean) : "none";
}

Table contenders_table(std::string title, std::span<const ContenderResult> results) {
  Table table{
      std::move(title),
      {"layout, policy", "viewers", "range", "hiccups", "start-up", "after a seek", "limit"}};
  for (const ContenderResult& each : results) {
    table.rows.push_back({name_of(each.setup), print_figure(each.viewers.mean),
                          fmt::format("{:.0f}-{:.0f}", each.viewers.lowest, each.viewers.highest),
                          print_figure(each.hiccups_per_hour.mean, 2),
                          print_waits(each.startup_p50_ms, each.startup_p95_ms),
                          print_waits(each.seek_wait_p50_ms, each.seek_wait_p95_ms),
                          std::string(each.limit ? name_of(*each.limit) : "-")});
  }
  return table;
}

void add_bars(const ContenderResults& results, Spread ContenderResult::*figure, Chart chart,
              Report& report) {
  for (std::size_t row = 0; row < results.healthy.size(); ++row) {
    const Spread& healthy = results.healthy[row].*figure;
    chart.bars.push_back(
        {name_of(results.healthy[row].setup), healthy.mean, healthy.lowest, healthy.highest, 1});
    if (results.degraded.empty()) continue;
    const Spread& degraded = results.degraded[row].*figure;
    chart.bars.push_back({"with a disk lost", degraded.mean, degraded.lowest, degraded.highest, 4});
  }
  if (std::ranges::any_of(chart.bars, [](const Bar& bar) { return bar.value > 0; }))
    report.charts.push_back(std::move(chart));
}

boost::json::object contender_to_json(const ContenderResult& result) {
  boost::json::object json = setup_to_json(result.setup);
  json["disk_lost"] = result.has_lost_a_disk;
  const auto add = [&json](const std::string& key, const Spread& spread) {
    json[key] = to_json(spread.mean);
    json[key + "_lowest"] = spread.mean ? boost::json::value(spread.lowest) : nullptr;
    json[key + "_highest"] = spread.mean ? boost::json::value(spread.highest) : nullptr;
  };
  add("playing", result.viewers);
  add("hiccups_per_hour", result.hiccups_per_hour);
  add("startup_p50_ms", result.startup_p50_ms);
  add("startup_p95_ms", result.startup_p95_ms);
  add("seek_wait_p50_ms", result.seek_wait_p50_ms);
  add("seek_wait_p95_ms", result.seek_wait_p95_ms);
  json["limit"] = limit_to_json(result.limit);
  return json;
}

std::string describe_method(const ScenarioComparison& comparison, const ContenderResults& results) {
  std::string text = fmt::format(
      "Each figure is a mean over {}, and the range is that of the viewers. Hiccups are for each "
      "hour watched. Waits are in ms: the median and the 95th percentile.",
      print_count(comparison.seeds, "seed"));
  const ServerSetup& first = results.healthy.front().setup;
  if (first.engine.round) {
    text += fmt::format(
        " The papers' policies send one block in each round; they have blocks of {} and rounds of "
        "{:.3g} s.",
        print_size(first.library.block_size), media::to_seconds(*first.engine.round));
  }
  std::map<std::string_view, double> scales;
  for (const ContenderResult& each : results.healthy) {
    if (each.scale > 1) scales[name_of(each.setup.engine.policy)] = each.scale;
  }
  for (const auto& [policy, scale] : scales)
    text += fmt::format(" For {}, the array was simulated {:.3g} times smaller.", policy, scale);
  if (!scales.empty()) text += " --exact takes longer, and simulates all of it.";
  return text;
}

}  // namespace

Report run_compare_command(const ScenarioComparison& comparison) {
  const ContenderResults results = run_contenders(comparison);
  const Scenario& scenario = comparison.contenders.front();
  const Workload workload =
      comparison.finds_capacity ? with_comparison_timing(scenario).workload : scenario.workload;
  Report report{
      .title = "Layouts and policies",
      .settings = fmt::format(
          "The server's engine on {}; a cache of {}. It has {}, and {}{}.",
          describe_disks(scenario), print_size(results.healthy.back().setup.engine.cache_bytes),
          describe_clips(scenario), comparison.finds_capacity ? "as many as play smoothly: " : "",
          describe(workload, !comparison.finds_capacity)),
      .tables = {contenders_table("With all disks", results.healthy)},
      .findings = verdict_on(results),
      .label_keys = {"layout", "policy", "disk_lost"},
      .figure_keys = {"playing", "hiccups_per_hour", "startup_p95_ms", "seek_wait_p95_ms"}};
  if (!results.degraded.empty())
    report.tables.push_back(contenders_table("With a disk lost", results.degraded));
  report.findings.push_back(describe_method(comparison, results));

  add_bars(results, &ContenderResult::viewers, {"Viewers playing", "viewers"}, report);
  add_bars(results, &ContenderResult::hiccups_per_hour, {"Hiccups", "for each hour watched"},
           report);
  add_bars(results, &ContenderResult::startup_p95_ms,
           {.title = "Start-up",
            .x_label = "ms, 95th percentile, on a logarithmic scale",
            .has_log_x = true},
           report);
  add_bars(results, &ContenderResult::seek_wait_p95_ms,
           {.title = "Wait after a seek",
            .x_label = "ms, 95th percentile, on a logarithmic scale",
            .has_log_x = true},
           report);

  boost::json::array rows;
  for (const auto* const state : {&results.healthy, &results.degraded}) {
    for (const ContenderResult& each : *state) rows.push_back(contender_to_json(each));
  }
  report.json = {{"live", false},
                 {"seeds", comparison.seeds},

                 {"results", std::move(rows)}};
  return report;
}

}  // namespace stripecast::client
