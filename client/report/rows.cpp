#include "client/report/rows.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <boost/json/serialize.hpp>

#include "support/csv.hpp"

namespace stripecast::client {
namespace {

namespace json = boost::json;

void flatten(const json::object& object, const std::string& prefix, json::object& row) {
  for (const auto& [key, value] : object) {
    const std::string name = prefix + std::string(key);
    // Its keys are sentences, which make poor columns.
    if (key == "error_causes" || value.is_array()) continue;
    if (value.is_object()) {
      flatten(value.as_object(), name + "_", row);
    } else {
      row[name] = value;
    }
  }
}

std::string print_csv_tables(const std::vector<Table>& tables) {
  std::string text;
  for (const Table& table : tables) {
    if (!text.empty()) text += '\n';
    if (!table.columns.empty()) text += print_csv_row(table.columns);
    for (const auto& row : table.rows) text += print_csv_row(row);
  }
  return text;
}

}  // namespace

json::array result_rows(const json::object& json) {
  json::array rows;
  const json::value* const list = json.if_contains(json.contains("trials") ? "trials" : "results");
  if (list == nullptr) {
    flatten(json, "", rows.emplace_back(json::object()).as_object());
    return rows;
  }
  for (const json::value& result : list->as_array())
    flatten(result.as_object(), "", rows.emplace_back(json::object()).as_object());
  return rows;
}

std::string print_cell(const json::value& value) {
  if (value.is_null()) return "";
  if (value.is_string()) return std::string(value.as_string());
  return value.is_double() ? fmt::format("{:.10g}", value.as_double()) : json::serialize(value);
}

std::string print_csv(const Report& report) {
  if (report.figure_keys.empty()) return print_csv_tables(report.tables);
  const json::value* const series = report.json.if_contains("time_series");
  const json::array rows = series != nullptr ? series->as_array() : result_rows(report.json);
  Table table;
  for (const json::value& row : rows) {
    for (const auto& [key, value] : row.as_object()) {
      if (std::ranges::count(table.columns, key) == 0) table.columns.emplace_back(key);
    }
  }
  for (const json::value& row : rows) {
    std::vector<std::string>& cells = table.rows.emplace_back();
    for (const std::string& column : table.columns) {
      const json::value* const value = row.as_object().if_contains(column);
      cells.push_back(value != nullptr ? print_cell(*value) : "");
    }
  }
  return print_csv_tables({table});
}

}  // namespace stripecast::client
