#include <fmt/format.h>

#include <map>

#include "client/commands/commands.hpp"
#include "client/interruption.hpp"
#include "client/load/discovery.hpp"
#include "client/usage_error.hpp"

namespace stripecast::client {
namespace {

namespace json = boost::json;

double startup_ms(const Tally& tally, double percent) {
  return std::round(percentile(tally.counted.startup_ms, percent) * 10) / 10;
}

double megabits_per_second(const Tally& tally) {
  return ratio(tally.counted.bytes * 8, tally.counted.seconds * 1e6);
}

double stalled_percent(const Tally::Counted& counted) {
  return 100 * ratio(counted.stalled_seconds, counted.stalled_seconds + counted.played_seconds);
}

json::object to_json(const Tally& tally, std::size_t viewers) {
  const Tally::Counted& counted = tally.counted;
  return {{"viewers", viewers},
          {"seconds", counted.seconds},
          {"playing", ratio(counted.played_seconds, counted.seconds)},
          {"views", tally.views},
          {"hiccups", counted.hiccups},
          {"views_with_hiccups", counted.views_with_hiccups},
          {"stalled_seconds", counted.stalled_seconds},
          {"stalled_percent", stalled_percent(counted)},
          {"startup_p50_ms", startup_ms(tally, 50)},
          {"startup_p95_ms", startup_ms(tally, 95)},
          {"unstarted", tally.unstarted},
          {"refused", tally.refused},
          {"errors", tally.errors},
          {"error_causes", json::object(tally.error_causes.begin(), tally.error_causes.end())},
          {"lost_packets", counted.lost_packets},
          {"retried_requests", counted.retries},
          {"arrivals_over_limit", tally.arrivals_over},
          {"bytes", counted.bytes},
          {"throughput_mbit_s", megabits_per_second(tally)},
          {"tester_cpu_percent", 100 * tally.busy_share},
          {"tester_is_bottleneck", tally.tester_was_bottleneck()}};
}

Table to_table(const Tally& tally, Protocol protocol) {
  const Tally::Counted& counted = tally.counted;
  Table table{.rows = {{"playing, on average",
                        fmt::format("{:.1f}", ratio(counted.played_seconds, counted.seconds))},
                       {"views", std::to_string(tally.views)},
                       {"hiccups", std::to_string(counted.hiccups)},
                       {"views with a hiccup", std::to_string(counted.views_with_hiccups)},
                       {"stalled", fmt::format("{:.1f} s ({:.2f} %)", counted.stalled_seconds,
                                               stalled_percent(counted))},
                       {"start-up, median", fmt::format("{} ms", startup_ms(tally, 50))},
                       {"start-up, 95th percentile", fmt::format("{} ms", startup_ms(tally, 95))},
                       {"never started", std::to_string(tally.unstarted)},
                       {"refused", std::to_string(tally.refused)},
                       {"errors", std::to_string(tally.errors)},
                       {"throughput", fmt::format("{:.1f} Mb/s", megabits_per_second(tally))},
                       {"the tester's own CPU", fmt::format("{:.0f} %", 100 * tally.busy_share)}}};
  if (protocol == Protocol::kRtspUdp)
    table.rows.push_back({"lost packets", std::to_string(counted.lost_packets)});
  if (protocol == Protocol::kHls)
    table.rows.push_back({"requests made again", std::to_string(counted.retries)});
  return table;
}

std::vector<Chart> to_charts(const Tally& tally) {
  const auto over_time = [&tally](const char* title, const char* unit,
                                  double Tally::Moment::*figure, std::size_t colour) {
    Series series{unit, {{0, 0}}, colour};
    for (const Tally::Moment& moment : tally.moments)
      series.points.push_back({moment.seconds, moment.*figure});
    return Chart{title, "seconds", unit, {series}};
  };
  Series startups{"starts and seeks", {}, 3};
  for (int percent = 0; percent <= 100; ++percent)
    startups.points.push_back({startup_ms(tally, percent), 1.0 * percent});
  return {over_time("Viewers", "watching", &Tally::Moment::watching, 1),
          over_time("Throughput", "Mb/s", &Tally::Moment::megabits_per_second, 2),
          over_time("Hiccups", "hiccups so far", &Tally::Moment::hiccups, 0),
          {"Start-up", "ms", "% started by then", {startups}}};
}

void add_warnings(const Tally& tally, Report& report) {
  for (const auto& [cause, count] : tally.error_causes) {
    report.findings.push_back(fmt::format("{} of the errors: {}.", count, cause));
  }
  if (tally.arrivals_over > 0) {
    report.findings.push_back(fmt::format(
        "{} arrivals were left out, since --viewers were already watching.", tally.arrivals_over));
  }
  if (tally.tester_was_bottleneck()) {
    report.warning = fmt::format(
        "the tester was itself the bottleneck ({:.0f} % of a core, timers up to {:.0f} ms late), "
        "so the "
        "server may be better than it looks; split the load over several testers",
        100 * tally.busy_share, tally.longest_lag_ms);
  }
}

Report run_once(const LoadSettings& settings, Programme& programme) {
  catch_interruptions();
  const Tally tally = run_load(settings, programme);
  Report report{.title = "Load test",
                .tables = {to_table(tally, settings.protocol)},
                .charts = to_charts(tally),
                .json = to_json(tally, settings.viewers)};
  add_warnings(tally, report);
  if (tally.errors > 0 && tally.errors == tally.views && tally.counted.played_seconds == 0) {
    report.failure = "every view failed: " + tally.error_causes.begin()->first;
  }
  return report;
}

bool is_smooth(const Tally& tally) {
  return tally.counted.hiccups + tally.counted.lost_packets + tally.refused + tally.errors == 0 &&
         tally.unstarted * 20 <= tally.views;
}

// Doubles until a run is not smooth, then halves the gap until it is within 3 %.
std::map<std::size_t, Tally> search(LoadSettings settings, std::size_t most, Programme& programme) {
  std::map<std::size_t, Tally> trials;
  std::size_t good = 0;
  std::optional<std::size_t> bad;
  while (bad ? *bad - good > std::max<std::size_t>(1, good * 3 / 100) : good < most) {
    const Tally& tally = trials[settings.viewers] = run_load(settings, programme);
    fmt::print(stderr, "{} viewers: {} hiccups, {} refused, {} errors\n", settings.viewers,
               tally.counted.hiccups, tally.refused, tally.errors);
    if (is_smooth(tally)) {
      good = settings.viewers;
    } else {
      bad = settings.viewers;
    }
    settings.viewers = bad ? (good + *bad) / 2 : std::min(most, 2 * good);
  }
  return trials;
}

Report find_capacity(const LoadSettings& settings, std::size_t most, Programme& programme) {
  const std::map<std::size_t, Tally> trials = search(settings, most, programme);
  const auto first_bad =
      std::ranges::find_if(trials, [](const auto& trial) { return !is_smooth(trial.second); });
  const std::size_t capacity = first_bad == trials.begin() ? 0 : std::prev(first_bad)->first;

  Table table{"Trials",
              {"viewers", "hiccups", "refused", "errors", "start-up p95, ms", "Mb/s", "smooth"}};
  Series hiccups{.name = "hiccups"};
  Series startups{"95th percentile", {}, 1};
  json::array results;
  for (const auto& [viewers, tally] : trials) {
    table.rows.push_back({std::to_string(viewers), std::to_string(tally.counted.hiccups),
                          std::to_string(tally.refused), std::to_string(tally.errors),
                          fmt::format("{:.0f}", startup_ms(tally, 95)),
                          fmt::format("{:.0f}", megabits_per_second(tally)),
                          is_smooth(tally) ? "yes" : "no"});
    hiccups.points.push_back(
        {static_cast<double>(viewers), static_cast<double>(tally.counted.hiccups)});
    startups.points.push_back({static_cast<double>(viewers), startup_ms(tally, 95)});
    results.push_back(to_json(tally, viewers));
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
          {"capacity", capacity}, {"found_limit", found_limit}, {"trials", std::move(results)}}};
  if (found_limit) add_warnings(first_bad->second, report);
  return report;
}

void check(const LoadOptions& options) {
  const LoadSettings& settings = options.settings;
  require(settings.duration.count() > 0, "--duration must be above zero");
  require(settings.warm_up < settings.duration, "--warm-up must be shorter than --duration");
  require(settings.ramp < settings.duration, "--ramp must be shorter than --duration");
  require(settings.habits.start_buffer.count() > 0 &&
              settings.habits.start_buffer < settings.habits.most_buffer,
          "--start-buffer must be above zero and shorter than --buffer");
  require(!options.finds_capacity || settings.arrivals != Arrivals::kRate,
          "--find-capacity varies the viewers, so it cannot go with --rate");
}

}  // namespace

Report run_load_command(const LoadOptions& options) {
  check(options);
  Discovery found = discover(options.targets, options.protocol);
  LoadSettings settings = options.settings;
  settings.protocol = found.protocol;
  const std::size_t possible = most_viewers_possible(settings.protocol);
  const std::size_t most = std::min(possible, options.most_viewers);
  settings.viewers =
      options.viewers.value_or(settings.arrivals == Arrivals::kRate ? most : settings.viewers);
  require(settings.viewers <= possible,
          fmt::format("the limit on open files allows only {} viewers; raise it with ulimit -n",
                      possible));
  if (options.finds_capacity) settings.viewers = std::min(settings.viewers, most);

  Report report = options.finds_capacity ? find_capacity(settings, most, found.programme)
                                         : run_once(settings, found.programme);
  const std::array arrivals{fmt::format("{} viewers in a closed loop", settings.viewers),
                            fmt::format("{:g} new viewers a second", settings.rate),
                            fmt::format("a crowd of {} viewers", settings.viewers)};
  report.settings =
      fmt::format("{} over {}, {} {} for {:g} s; {} clips, {}.", options.targets.front(),
                  name_of(settings.protocol), options.finds_capacity ? "starting with" : "with",
                  arrivals[static_cast<std::size_t>(settings.arrivals)],
                  media::to_seconds(settings.duration), found.programme.targets.size(),
                  settings.avoids_repeats ? "each in turn" : fmt::format("Zipf {}", settings.zipf));
  report.json["protocol"] = name_of(settings.protocol);
  return report;
}

}  // namespace stripecast::client
