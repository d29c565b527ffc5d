// What a command found, in a form that prints as text, as JSON and as a page.
#pragma once

#include <boost/json/object.hpp>
#include <optional>
#include <string>
#include <vector>

namespace stripecast::client {

struct Table {
  std::string title;
  std::vector<std::string> columns;  // May be empty. The first is aligned left, the others right.
  std::vector<std::vector<std::string>> rows;
};

struct Point {
  double x = 0;
  double y = 0;
};

struct Series {
  std::string name;
  std::vector<Point> points;
  std::size_t colour = 0;
  bool is_reference = false;  // Dashed: somebody else's figure, or a limit.

  // A figure of no samples gets no point.
  void add(double x, std::optional<double> y) {
    if (y) points.push_back({x, *y});
  }
};

struct Bar {
  std::string label;
  std::optional<double> value;
  double lowest = 0;  // Over the seeds.
  double highest = 0;
  std::size_t colour = 0;
};

// Of lines or, if it has any, of bars that go along the x axis.
struct Chart {
  std::string title;
  std::string x_label;
  std::string y_label;
  std::vector<Series> series;
  bool has_log_x = false;
  bool has_log_y = false;
  std::vector<Bar> bars;
};

struct Report {
  std::string title;
  std::string settings;  // Enough to run it again.
  std::vector<Table> tables;
  std::vector<std::string> findings;
  std::vector<Chart> charts;
  boost::json::object json;
  // The keys of the JSON that a sweep shows: those that tell results apart, and the main figures.
  std::vector<std::string> label_keys;
  std::vector<std::string> figure_keys;
  std::string warning;  // Goes to standard error, where it is seen even beside JSON.
  std::string failure;  // Why the command fails although it has figures to show; usually empty.
};

[[nodiscard]] std::string print_text(const Report& report);
// Self-contained, with the charts.
[[nodiscard]] std::string print_page(const Report& report);

// A figure of no samples is "none" in text, and null in JSON.
[[nodiscard]] std::string print_figure(std::optional<double> figure, int decimals = 0,
                                       std::string_view unit = "");
[[nodiscard]] boost::json::value to_json(std::optional<double> figure);

// "1 copy" or "2 copies".
[[nodiscard]] std::string copies_in_words(std::size_t copies, int needed = 1);

}  // namespace stripecast::client
