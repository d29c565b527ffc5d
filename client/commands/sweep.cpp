#include "client/commands/sweep.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <boost/json/array.hpp>

#include "client/report/rows.hpp"
#include "support/error.hpp"
#include "support/text.hpp"

namespace stripecast::client {
namespace {

namespace json = boost::json;

constexpr std::size_t kMaxSweepPoints = 1000;

// "1.5GiB" is 1.5 and "GiB".
std::pair<std::optional<double>, std::string_view> split_unit(std::string_view text) {
  const std::size_t end = std::min(text.size(), text.find_first_not_of("0123456789."));
  return {parse_number<double>(text.substr(0, end)), text.substr(end)};
}

std::vector<std::string> list_values(std::string_view text) {
  if (text.find(':') == std::string_view::npos || text.find(',') != std::string_view::npos) {
    const std::vector<std::string_view> values = split(text, ',');
    return {values.begin(), values.end()};
  }
  const auto [from, unit] = split_unit(split_once(text, ':').first);
  const auto [last, step_text] = split_once(split_once(text, ':').second, ':');
  const auto [to, to_unit] = split_unit(last);
  const auto [step, step_unit] = split_unit(step_text);
  require_usage(from && to >= from && step > 0 && to_unit == unit && step_unit == unit,
                fmt::format("--sweep: {:?} is not FROM:TO:STEP, rising and all in one unit", text));
  std::vector<std::string> values;
  for (double value = *from; value <= *to + *step * 1e-9 && values.size() <= kMaxSweepPoints;
       value = *from + *step * static_cast<double>(values.size()))
    values.push_back(fmt::format("{:.12g}{}", value, unit));
  return values;
}

const json::value& cell_of(const json::value& row, std::string_view key) {
  static const json::value none;
  const json::value* const cell = row.as_object().if_contains(key);
  return cell != nullptr ? *cell : none;
}

std::string print_short(const json::value& cell) {
  if (cell.is_null()) return "none";
  if (!cell.is_double()) return print_cell(cell);
  return fmt::format(fmt::runtime(cell.as_double() >= 100 ? "{:.0f}" : "{:.3g}"), cell.as_double());
}

// Along the first of the `keys` if its values are numbers of one unit, and otherwise as bars.
std::optional<Chart> chart_of(const json::array& rows, std::span<const std::string> keys,
                              const std::string& figure) {
  const auto x_of = [&](const json::value& row) {
    return split_unit(row.at(keys.front()).as_string());
  };
  const std::string_view unit = x_of(rows.front()).second;
  const bool has_lines = std::ranges::all_of(
      rows, [&](const json::value& row) { return x_of(row).first && x_of(row).second == unit; });
  Chart chart{figure, has_lines ? fmt::format("--{} {}", keys.front().substr(6), unit) : figure,
              figure};
  for (const json::value& row : rows) {
    if (!cell_of(row, figure).is_number()) continue;
    const auto value = row.at(figure).to_number<double>();
    std::vector<std::string> labels;
    for (const std::string& key : keys.subspan(has_lines ? 1 : 0)) {
      const json::value& cell = cell_of(row, key);
      if (cell != false) labels.push_back(cell == true ? key : print_short(cell));
    }
    const std::string name = labels.empty() ? figure : fmt::to_string(fmt::join(labels, ", "));
    if (!has_lines) {
      chart.bars.push_back({.label = name, .value = value, .colour = 1});
      continue;
    }
    auto series = std::ranges::find(chart.series, name, &Series::name);
    if (series == chart.series.end())
      series = chart.series.insert(series, Series{name, {}, chart.series.size()});
    series->add(*x_of(row).first, value);
  }
  if (chart.series.empty() && chart.bars.empty()) return std::nullopt;
  return chart;
}

}  // namespace

std::vector<SweepPoint> list_sweep_points(std::span<const std::string> sweeps) {
  std::vector<SweepPoint> points(1);
  for (const std::string& sweep : sweeps) {
    const auto [flag, text] = split_once(sweep, '=');
    std::string name(flag.substr(flag.starts_with("--") ? 2 : 0));
    std::ranges::replace(name, '_', '-');
    const std::vector<std::string> values = list_values(text);
    require_usage(!values.empty(), "--sweep takes a flag and its values, as in copies=1,2,3");
    require_usage(std::ranges::count(points.front(), name, &SweepPoint::value_type::first) == 0,
                  fmt::format("--sweep has {} twice", name));
    require_usage(points.size() * values.size() <= kMaxSweepPoints,
                  fmt::format("--sweep can make at most {} runs", kMaxSweepPoints));
    std::vector<SweepPoint> longer;
    for (const SweepPoint& point : points) {
      for (const std::string& value : values) longer.emplace_back(point).emplace_back(name, value);
    }
    points = std::move(longer);
  }
  return points;
}

std::string print_flags(const SweepPoint& point) {
  std::vector<std::string> flags;
  for (const auto& [name, value] : point) flags.push_back(fmt::format("--{} {}", name, value));
  return fmt::to_string(fmt::join(flags, " "));
}

Report report_sweep(std::span<const SweepPoint> points, std::span<const Report> reports) {
  const Report& first = reports.front();
  Report report{.title = first.title + ", a sweep",
                .settings = "The first run: " + first.settings,
                .figure_keys = first.figure_keys};
  json::array rows;
  json::array runs;
  for (std::size_t run = 0; run < reports.size(); ++run) {
    json::object swept;
    for (const auto& [name, value] : points[run]) swept["swept_" + name] = value;
    for (const json::value& result : result_rows(reports[run].json))
      rows.emplace_back(swept).as_object().insert(result.as_object().begin(),
                                                  result.as_object().end());
    runs.push_back(reports[run].json);
    const std::string flags = "with " + print_flags(points[run]) + ", ";
    if (!reports[run].warning.empty()) report.warning = flags + reports[run].warning;
    if (!reports[run].failure.empty()) report.failure = flags + reports[run].failure;
  }

  Table& table = report.tables.emplace_back();
  std::vector<std::string> keys;
  for (const auto& [name, value] : points.front()) {
    keys.push_back("swept_" + name);
    table.columns.push_back("--" + name);
  }
  for (const std::string& key : first.label_keys) {
    if (std::ranges::count(keys, "swept_" + key) > 0) continue;
    keys.push_back(key);
    table.columns.push_back(key);
  }
  for (const std::string& figure : first.figure_keys) {
    if (const auto chart = chart_of(rows, keys, figure)) report.charts.push_back(*chart);
  }
  for (auto* const list : {&keys, &table.columns})
    list->insert(list->end(), first.figure_keys.begin(), first.figure_keys.end());
  for (const json::value& row : rows) {
    std::vector<std::string>& cells = table.rows.emplace_back();
    for (const std::string& key : keys) cells.push_back(print_short(cell_of(row, key)));
  }
  report.json = {{"results", std::move(rows)}, {"runs", std::move(runs)}};
  return report;
}

}  // namespace stripecast::client
