#include <fmt/format.h>

#include <map>

#include "client/commands/commands.hpp"
#include "client/interruption.hpp"
#include "client/load/discovery.hpp"
#include "support/error.hpp"

namespace stripecast::client {
namespace {

namespace json = boost::json;

double startup_ms(const LoadResults& results, double percent) {
  return std::round(percentile(results.counted.startup_ms, percent) * 10) / 10;
}

double megabits_per_second(const LoadResults& results) {
  return ratio(results.counted.bytes * 8, results.counted.seconds * 1e6);
}

double stalled_percent(const LoadResults::MeasuredTotals& counted) {
  return 100 * ratio(counted.stalled_seconds, counted.stalled_seconds + counted.played_seconds);
}

json::object to_json(const LoadResults& results, std::size_t viewers) {
  const LoadResults::MeasuredTotals& counted = results.counted;
  return {{"viewers", viewers},
          {"seconds", counted.seconds},
          {"playing", ratio(counted.played_seconds, counted.seconds)},
          {"views", results.views},
          {"hiccups", counted.hiccups},
          {"views_with_hiccups", counted.views_with_hiccups},
          {"stalled_seconds", counted.stalled_seconds},
          {"stalled_percent", stalled_percent(counted)},
          {"startup_p50_ms", startup_ms(results, 50)},
          {"startup_p95_ms", startup_ms(results, 95)},
          {"unstarted", results.unstarted},
          {"refused", results.refused},
          {"errors", results.errors},
          {"error_causes", json::object(results.error_causes.begin(), results.error_causes.end())},
          {"lost_packets", counted.lost_packets},
          {"retried_requests", counted.retries},
          {"arrivals_over_limit", results.arrivals_over},
          {"bytes", counted.bytes},
          {"throughput_mbit_s", megabits_per_second(results)},
          {"tester_cpu_percent", 100 * results.busy_share},
          {"tester_is_bottleneck", results.tester_was_bottleneck()}};
}

Table to_table(const LoadResults& results, Protocol protocol) {
  const LoadResults::MeasuredTotals& counted = results.counted;
  Table table{
      .rows = {{"playing, on average",
                fmt::format("{:.1f}", ratio(counted.played_seconds, counted.seconds))},
               {"views", std::to_string(results.views)},
               {"hiccups", std::to_string(counted.hiccups)},
               {"views with a hiccup", std::to_string(counted.views_with_hiccups)},
               {"stalled", fmt::format("{:.1f} s ({:.2f} %)", counted.stalled_seconds,
                                       stalled_percent(counted))},
               {"start-up, median", fmt::format("{} ms", startup_ms(results, 50))},
               {"start-up, 95th percentile", fmt::format("{} ms", startup_ms(results, 95))},
               {"never started", std::to_string(results.unstarted)},
               {"refused", std::to_string(results.refused)},
               {"errors", std::to_string(results.errors)},
               {"throughput", fmt::format("{:.1f} Mb/s", megabits_per_second(results))},
               {"the tester's own CPU", fmt::format("{:.0f} %", 100 * results.busy_share)}}};
  if (protocol == Protocol::kRtspUdp)
    table.rows.push_back({"lost packets", std::to_string(counted.lost_packets)});
  if (protocol == Protocol::kHls)
    table.rows.push_back({"requests made again", std::to_string(counted.retries)});
  return table;
}

std::vector<Chart> to_charts(const LoadResults& results) {
  const auto over_time = [&results](const char* title, const char* unit,
                                    double LoadResults::ProgressSample::*figure,
                                    std::size_t colour) {
    Series series{unit, {{0, 0}}, colour};
    for (const LoadResults::ProgressSample& moment : results.progress_samples)
      series.points.push_back({moment.seconds, moment.*figure});
    return Chart{title, "seconds", unit, {series}};
  };
  Series startups{"starts and seeks", {}, 3};
  for (int percent = 0; percent <= 100; ++percent)
    startups.points.push_back({startup_ms(results, percent), 1.0 * percent});
  return {over_time("Viewers", "watching", &LoadResults::ProgressSample::watching, 1),
          over_time("Throughput", "Mb/s", &LoadResults::ProgressSample::megabits_per_second, 2),
          over_time("Hiccups", "hiccups so far", &LoadResults::ProgressSample::hiccups, 0),
          {"Start-up", "ms", "% started by then", {startups}}};
}

void add_warnings(const LoadResults& results, Report& report) {
  for (const auto& [cause, count] : results.error_causes) {
    report.findings.push_back(fmt::format("{} of the errors: {}.", count, cause));
  }
  if (results.arrivals_over > 0) {
    report.findings.push_back(
        fmt::format("{} arrivals were left out, since --viewers were already watching.",
                    results.arrivals_over));
  }
  if (results.tester_was_bottleneck()) {
    report.warning = fmt::format(
        "the tester was itself the bottleneck ({:.0f} % of a core, timers up to {:.0f} ms late), "
        "so the "
        "server may be better than it looks; split the load over several testers",
        100 * results.busy_share, results.max_lag_ms);
  }
}

Report run_once(const LoadSettings& settings, ClipList& clip_list) {
  catch_interruptions();
  const LoadResults results = run_load(settings, clip_list);
  Report report{.title = "Load test",
                .tables = {to_table(results, settings.protocol)},
                .charts = to_charts(results),
                .json = to_json(results, settings.viewers)};
  add_warnings(results, report);
  if (results.errors > 0 && results.errors == results.views &&
      results.counted.played_seconds == 0) {
    report.failure = "every view failed: " + results.error_causes.begin()->first;
  }
  return report;
}

bool is_smooth(const LoadResults& results) {
  return results.counted.hiccups + results.counted.lost_packets + results.refused +
                 results.errors ==
             0 &&
         results.unstarted * 20 <= results.views;
}

// Doubles until a run is not smooth, then halves the gap until it is within 3 %.
std::map<std::size_t, LoadResults> search(LoadSettings settings, std::size_t maximum,
                                          ClipList& clip_list) {
  std::map<std::size_t, LoadResults> trials;
  std::size_t good = 0;
  std::optional<std::size_t> bad;
  while (bad ? *bad - good > std::max<std::size_t>(1, good * 3 / 100) : good < maximum) {
    const LoadResults& results = trials[settings.viewers] = run_load(settings, clip_list);
    fmt::print(stderr, "{} viewers: {} hiccups, {} refused, {} errors\n", settings.viewers,
               results.counted.hiccups, results.refused, results.errors);
    if (is_smooth(results)) {
      good = settings.viewers;
    } else {
      bad = settings.viewers;
    }
    settings.viewers = bad ? (good + *bad) / 2 : std::min(maximum, 2 * good);
  }
  return trials;
}

Report find_capacity(const LoadSettings& settings, std::size_t maximum, ClipList& clip_list) {
  const std::map<std::size_t, LoadResults> trials = search(settings, maximum, clip_list);
  const auto first_bad =
      std::ranges::find_if(trials, [](const auto& trial) { return !is_smooth(trial.second); });
  const std::size_t capacity = first_bad == trials.begin() ? 0 : std::prev(first_bad)->first;

  Table table{"Trials",
              {"viewers", "hiccups", "refused", "errors", "start-up p95, ms", "Mb/s", "smooth"}};
  Series hiccups{.name = "hiccups"};
  Series startups{"95th percentile", {}, 1};
  json::array described;
  for (const auto& [viewers, results] : trials) {
    table.rows.push_back({std::to_string(viewers), std::to_string(results.counted.hiccups),
                          std::to_string(results.refused), std::to_string(results.errors),
                          fmt::format("{:.0f}", startup_ms(results, 95)),
                          fmt::format("{:.0f}", megabits_per_second(results)),
                          is_smooth(results) ? "yes" : "no"});
    hiccups.points.push_back(
        {static_cast<double>(viewers), static_cast<double>(results.counted.hiccups)});
    startups.points.push_back({static_cast<double>(viewers), startup_ms(results, 95)});
    described.push_back(to_json(results, viewers));
  }
  const bool found_limit = first_bad != trials.end();
  Report report{
      .title = "Capacity",
      .tables = {table},
      .findings = {found_limit
                       ? fmt::format("The server holds {} viewers with no hiccup, but not {}.",
                                     capacity, first_bad->first)
                       : fmt::format(
                             "The server holds at least {} viewers, where the search stops.",
                             capacity)},
      .charts = {{"Hiccups", "viewers", "hiccups", {hiccups}},
                 {"Start-up", "viewers", "ms", {startups}}},
      .json = {
          {"capacity", capacity}, {"found_limit", found_limit}, {"trials", std::move(described)}}};
  if (found_limit) add_warnings(first_bad->second, report);
  return report;
}

void check(const LoadOptions& options) {
  const LoadSettings& settings = options.settings;
  require_usage(settings.duration.count() > 0, "--duration must be above zero");
  require_usage(settings.warm_up < settings.duration, "--warm-up must be shorter than --duration");
  require_usage(settings.ramp < settings.duration, "--ramp must be shorter than --duration");
  require_usage(settings.behaviour.start_buffer.count() > 0 &&
                    settings.behaviour.start_buffer < settings.behaviour.max_buffer,
                "--start-buffer must be above zero and shorter than --buffer");
  require_usage(!options.finds_capacity || settings.arrivals != Arrivals::kRate,
                "--find-capacity varies the viewers, so it cannot go with --rate");
}

}  // namespace

Report run_load_command(const LoadOptions& options) {
  check(options);
  DiscoveredClips found = discover(options.targets, options.protocol);
  LoadSettings settings = options.settings;
  settings.protocol = found.protocol;
  const std::size_t possible = max_viewers_possible(settings.protocol);
  const std::size_t maximum = std::min(possible, options.max_viewers);
  settings.viewers =
      options.viewers.value_or(settings.arrivals == Arrivals::kRate ? maximum : settings.viewers);
  require_usage(
      settings.viewers <= possible,
      fmt::format("the limit on open files allows only {} viewers; raise it with ulimit -n",
                  possible));
  if (options.finds_capacity) settings.viewers = std::min(settings.viewers, maximum);

  Report report = options.finds_capacity ? find_capacity(settings, maximum, found.clip_list)
                                         : run_once(settings, found.clip_list);
  const std::array arrivals{fmt::format("{} viewers in a closed loop", settings.viewers),
                            fmt::format("{:g} new viewers a second", settings.rate),
                            fmt::format("a crowd of {} viewers", settings.viewers)};
  report.settings =
      fmt::format("{} over {}, {} {} for {:g} s; {} clips, {}.", options.targets.front(),
                  name_of(settings.protocol), options.finds_capacity ? "starting with" : "with",
                  arrivals[static_cast<std::size_t>(settings.arrivals)],
                  media::to_seconds(settings.duration), found.clip_list.targets.size(),
                  settings.avoids_repeats ? "each in turn" : fmt::format("Zipf {}", settings.zipf));
  report.json["protocol"] = name_of(settings.protocol);
  return report;
}

}  // namespace stripecast::client
