#include "client/commands/viewing_report.hpp"

#include <fmt/format.h>

#include "support/quantity.hpp"

namespace stripecast::client {
namespace {

namespace json = boost::json;

json::value in_tenths(std::optional<double> milliseconds) {
  return milliseconds ? json::value(std::round(*milliseconds * 10) / 10) : json::value();
}

double megabits_per_second(const ViewingTotals& totals) {
  return ratio(totals.bytes * 8, totals.seconds * 1e6);
}

std::optional<double> stalled_percent(const ViewingTotals& totals) {
  return ratio_if_any(100 * totals.stalled_seconds, totals.stalled_seconds + totals.played_seconds);
}

std::optional<double> mean_megabits_per_second(const ViewingTotals& totals) {
  return ratio_if_any(totals.segment_bytes * 8, totals.segment_seconds * 1e6);
}

json::array time_series(const ViewingResults& results, Protocol protocol) {
  json::array series;
  for (const auto& [end, watching, totals] : results.intervals) {
    json::object row{{"seconds", media::to_seconds(end)},
                     {"watching", watching},
                     {"playing", totals.playing()},
                     {"views", totals.views},
                     {"refused", totals.refused},
                     {"errors", totals.errors},
                     {"hiccups", totals.hiccups},
                     {"stalled_seconds", totals.stalled_seconds},
                     {"startup_p95_ms", in_tenths(totals.startup_ms(95))},
                     {"throughput_mbit_s", megabits_per_second(totals)}};
    if (has_segments(protocol)) {
      row["switches"] = totals.switches;
      row["mean_bit_rate_mbit_s"] = to_json(mean_megabits_per_second(totals));
    }
    series.push_back(std::move(row));
  }
  return series;
}

Table viewing_table(const ViewingTotals& all, const ViewingTotals& counted, Protocol protocol) {
  Table table{.rows = {{"playing, on average", print_figure(counted.playing(), 1)},
                       {"views", std::to_string(all.views)},
                       {"hiccups", std::to_string(counted.hiccups)},
                       {"views with a hiccup", std::to_string(counted.views_with_hiccups)},
                       {"stalled", fmt::format("{:.1f} s ({})", counted.stalled_seconds,
                                               print_figure(stalled_percent(counted), 2, "%"))},
                       {"start-up, median", print_figure(counted.startup_ms(50), 1, "ms")},
                       {"start-up, 95th percentile", print_figure(counted.startup_ms(95), 1, "ms")},
                       {"the same after a seek",
                        print_figure(percentile(counted.seek_waits_ms, 95), 1, "ms")},
                       {"never started", std::to_string(all.unstarted)},
                       {"refused", std::to_string(all.refused)},
                       {"errors", std::to_string(all.errors)},
                       {"throughput", print_figure(megabits_per_second(counted), 1, "Mb/s")}}};
  if (protocol == Protocol::kRtspUdp)
    table.rows.push_back({"lost packets", std::to_string(counted.lost_packets)});
  if (has_segments(protocol)) {
    table.rows.push_back(
        {"bit rate, mean", print_figure(mean_megabits_per_second(counted), 2, "Mb/s")});
    table.rows.push_back({"switches of the bit rate", std::to_string(counted.switches)});
    table.rows.push_back({"requests made again", std::to_string(counted.retries)});
  }
  return table;
}

std::vector<Chart> viewing_charts(const ViewingResults& results, const ViewingTotals& counted,
                                  Protocol protocol) {
  Series watching{"watching", {{0, 0}}, 1};
  Series playing{"playing", {{0, 0}}, 2, true};
  Series throughput{"Mb/s", {{0, 0}}, 2};
  Series hiccups{"hiccups so far", {{0, 0}}, 0};
  Series bit_rate{"of the segments that came", {}, 4};
  for (const auto& [end, count, totals] : results.intervals) {
    const double seconds = media::to_seconds(end);
    watching.add(seconds, static_cast<double>(count));
    playing.add(seconds, totals.playing());
    throughput.add(seconds, megabits_per_second(totals));
    hiccups.add(seconds, hiccups.points.back().y + static_cast<double>(totals.hiccups));
    bit_rate.add(seconds, mean_megabits_per_second(totals));
  }
  Chart waits{"Start-up", "ms", "% started by then"};
  for (const auto* const each : {&counted.start_waits_ms, &counted.seek_waits_ms}) {
    if (each->empty()) continue;
    const bool are_starts = each == &counted.start_waits_ms;
    Series& series = waits.series.emplace_back(
        Series{are_starts ? "starts" : "seeks", {}, are_starts ? 3U : 4U});
    for (int percent = 0; percent <= 100; ++percent)
      series.add(percentile(*each, percent).value(), percent);
  }
  std::vector<Chart> charts{{"Viewers", "seconds", "viewers", {watching, playing}},
                            {"Throughput", "seconds", "Mb/s", {throughput}},
                            {"Hiccups", "seconds", "hiccups so far", {hiccups}}};
  if (!waits.series.empty()) charts.push_back(waits);
  if (has_segments(protocol)) charts.push_back({"Bit rate", "seconds", "Mb/s", {bit_rate}});
  return charts;
}

}  // namespace

json::object viewing_figures(const ViewingResults& results, const Workload& workload) {
  const ViewingTotals all = results.totals_after({});
  const ViewingTotals counted = results.totals_after(workload.warm_up);
  json::object figures{
      {"viewers", workload.viewers},
      {"seconds", counted.seconds},
      {"playing", counted.playing()},
      {"views", all.views},
      {"hiccups", counted.hiccups},
      {"views_with_hiccups", counted.views_with_hiccups},
      {"stalled_seconds", counted.stalled_seconds},
      {"stalled_percent", to_json(stalled_percent(counted))},
      {"startup_p50_ms", in_tenths(counted.startup_ms(50))},
      {"startup_p95_ms", in_tenths(counted.startup_ms(95))},
      {"seeks", counted.seek_waits_ms.size()},
      {"seek_wait_p50_ms", in_tenths(percentile(counted.seek_waits_ms, 50))},
      {"seek_wait_p95_ms", in_tenths(percentile(counted.seek_waits_ms, 95))},
      {"unstarted", all.unstarted},
      {"refused", all.refused},
      {"errors", all.errors},
      {"error_causes", json::object(results.error_causes.begin(), results.error_causes.end())},
      {"lost_packets", counted.lost_packets},
      {"retried_requests", counted.retries},
      {"arrivals_over_limit", all.arrivals_over},
      {"bytes", counted.bytes},
      {"throughput_mbit_s", megabits_per_second(counted)}};
  if (has_segments(workload.protocol)) {
    figures["switches"] = counted.switches;
    figures["mean_bit_rate_mbit_s"] = to_json(mean_megabits_per_second(counted));
  }
  return figures;
}

Report report_viewing(const ViewingResults& results, const Workload& workload) {
  const ViewingTotals all = results.totals_after({});
  const ViewingTotals counted = results.totals_after(workload.warm_up);
  Report report{.tables = {viewing_table(all, counted, workload.protocol)},
                .charts = viewing_charts(results, counted, workload.protocol),
                .json = viewing_figures(results, workload),
                .figure_keys = {"playing", "hiccups", "startup_p95_ms", "refused", "errors"}};
  report.json["time_series"] = time_series(results, workload.protocol);
  add_viewing_findings(results, report);
  if (all.errors > 0 && all.errors == all.views && all.played_seconds == 0)
    report.failure = "every view failed: " + results.error_causes.begin()->first;
  return report;
}

void add_viewing_findings(const ViewingResults& results, Report& report) {
  for (const auto& [cause, count] : results.error_causes)
    report.findings.push_back(fmt::format("{} of the errors: {}.", count, cause));
  if (const std::uint64_t over = results.totals_after({}).arrivals_over; over > 0) {
    report.findings.push_back(fmt::format("Since --viewers were already watching, it left out {}.",
                                          print_count(over, "arrival")));
  }
}

}  // namespace stripecast::client
