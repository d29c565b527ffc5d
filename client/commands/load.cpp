#include <fmt/format.h>

#include <map>

#include "client/commands/commands.hpp"
#include "client/commands/viewing_report.hpp"
#include "client/interruption.hpp"
#include "support/error.hpp"
#include "support/quantity.hpp"

namespace stripecast::client {
namespace {

void add_tester_figures(const LoadResults& results, boost::json::object& json) {
  json["tester_threads"] = results.threads;
  json["tester_cpu_percent"] = 100 * results.busy_share;
  json["tester_is_bottleneck"] = results.tester_was_bottleneck();
}

void warn_of_tester(const LoadResults& results, Report& report) {
  if (!results.tester_was_bottleneck()) return;
  report.warning = fmt::format(
      "the tester was itself the bottleneck (a thread {:.0f} % busy, timers up to {:.0f} ms late), "
      "so the server may be better than it looks; split the load over several machines",
      100 * results.busy_share, results.max_lag_ms);
}

Report run_once(const LoadSettings& settings, ClipList& clips) {
  catch_interruptions();
  ClipChooser chooser(settings.workload, clips.size());
  const LoadResults results = run_load(settings, clips, chooser);
  Report report = report_viewing(results.viewing, settings.workload);
  report.title = "Load test";
  report.tables.front().rows.push_back(
      {"the tester's own CPU", fmt::format("{:.0f} % of {}", 100 * results.busy_share,
                                           print_count(results.threads, "core"))});
  add_tester_figures(results, report.json);
  warn_of_tester(results, report);
  return report;
}

struct LoadTrial {
  LoadResults results;
  boost::json::object figures;
  bool is_smooth = false;

  [[nodiscard]] std::optional<double> operator[](std::string_view key) const {
    const boost::json::value& figure = figures.at(key);
    return figure.is_null() ? std::nullopt : std::optional(figure.to_number<double>());
  }
};

LoadTrial run_load_trial(const LoadSettings& settings, Thresholds thresholds, ClipList& clips,
                         ClipChooser& chooser) {
  LoadTrial trial{run_load(settings, clips, chooser)};
  trial.figures = viewing_figures(trial.results.viewing, settings.workload);
  add_tester_figures(trial.results, trial.figures);
  for (auto* const most :
       {&thresholds.max_hiccups, &thresholds.max_errors, &thresholds.max_refused})
    *most = most->value_or(0);
  thresholds.min_playing.reset();
  trial.is_smooth = thresholds.broken_by(trial.figures).empty() && trial["lost_packets"] == 0 &&
                    *trial["unstarted"] * 20 <= trial["views"];
  return trial;
}

// Doubles until a run is not smooth, then halves the gap until it is within 3 %.
std::map<std::size_t, LoadTrial> search(LoadSettings settings, const Thresholds& thresholds,
                                        std::size_t maximum, ClipList& clips) {
  ClipChooser chooser(settings.workload, clips.size());
  std::size_t& viewers = settings.workload.viewers;
  std::map<std::size_t, LoadTrial> trials;
  std::size_t good = 0;
  std::optional<std::size_t> bad;
  while (bad ? *bad - good > std::max<std::size_t>(1, good * 3 / 100) : good < maximum) {
    const LoadTrial& trial = trials[viewers] = run_load_trial(settings, thresholds, clips, chooser);
    fmt::print(stderr, "{}: {} hiccups, {} refused, {} errors\n", print_count(viewers, "viewer"),
               *trial["hiccups"], *trial["refused"], *trial["errors"]);
    if (trial.is_smooth) {
      good = viewers;
    } else {
      bad = viewers;
    }
    viewers = bad ? (good + *bad) / 2 : std::min(maximum, 2 * good);
  }
  return trials;
}

Report report_search(const std::map<std::size_t, LoadTrial>& trials) {
  const auto first_bad =
      std::ranges::find_if(trials, [](const auto& trial) { return !trial.second.is_smooth; });
  const std::size_t capacity = first_bad == trials.begin() ? 0 : std::prev(first_bad)->first;

  Table table{"Trials",
              {"viewers", "hiccups", "refused", "errors", "start-up p95, ms", "Mb/s", "smooth"}};
  Series hiccups{.name = "hiccups"};
  Series startups{"95th percentile", {}, 1};
  boost::json::array described;
  for (const auto& [viewers, trial] : trials) {
    std::vector<std::string>& row = table.rows.emplace_back();
    for (const char* key :
         {"viewers", "hiccups", "refused", "errors", "startup_p95_ms", "throughput_mbit_s"})
      row.push_back(print_figure(trial[key]));
    row.emplace_back(trial.is_smooth ? "yes" : "no");
    hiccups.add(static_cast<double>(viewers), trial["hiccups"]);
    startups.add(static_cast<double>(viewers), trial["startup_p95_ms"]);
    described.emplace_back(trial.figures).as_object()["smooth"] = trial.is_smooth;
  }

  const bool found_limit = first_bad != trials.end();
  const std::string held = print_count(capacity, "viewer");
  Report report{
      .title = "Capacity",
      .tables = {table},
      .findings = {found_limit
                       ? fmt::format("The server holds {} smoothly, but not {}.", held,
                                     first_bad->first)
                       : fmt::format("The server holds at least {}, where the search stops.",
                                     held)},
      .charts = {{"Hiccups", "viewers", "hiccups", {hiccups}},
                 {"Start-up", "viewers", "ms", {startups}}},
      .json = {{"capacity", capacity},
               {"found_limit", found_limit},
               {"trials", std::move(described)}},
      .label_keys = {"viewers"},
      .figure_keys = {"playing", "hiccups", "startup_p95_ms", "smooth"}};
  if (found_limit) {
    add_viewing_findings(first_bad->second.results.viewing, report);
    warn_of_tester(first_bad->second.results, report);
  }
  return report;
}

}  // namespace

Report run_load_command(const LoadOptions& options) {
  LoadSettings settings = options.settings;
  Workload& workload = settings.workload;
  DiscoveredClips found = discover(options.discovery, settings.connections, workload.trace.get());
  workload.protocol = found.protocol;
  require_usage(
      has_segments(found.protocol) || settings.variant.kind == VariantChoice::Kind::kAdaptive,
      "--variant is for HLS and DASH");

  const std::size_t possible = max_viewers_possible(workload.protocol);
  const std::size_t maximum = std::min(possible, options.max_viewers);
  const bool has_own_number = workload.trace || workload.arrivals == Arrivals::kRate;
  workload.viewers = options.viewers.value_or(has_own_number ? maximum : workload.viewers);
  require_usage(
      workload.viewers <= possible,
      fmt::format("the limit on open files allows only {} viewers; raise it with ulimit -n",
                  possible));
  if (options.finds_capacity) workload.viewers = std::min(workload.viewers, maximum);

  Report report = options.finds_capacity
                      ? report_search(search(settings, options.thresholds, maximum, found.clips))
                      : run_once(settings, found.clips);
  report.settings =
      fmt::format("{}, {} {}; {}, {}.", without_credentials(options.discovery.arguments.front()),
                  options.finds_capacity ? "starting with" : "with", describe(workload),
                  print_count(found.clips.size(), "clip"), describe_popularity(workload));
  report.json["protocol"] = name_of(workload.protocol);
  return report;
}

}  // namespace stripecast::client
