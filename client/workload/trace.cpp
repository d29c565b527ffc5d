#include "client/workload/trace.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <map>

#include "support/csv.hpp"
#include "support/error.hpp"
#include "support/quantity.hpp"
#include "support/text.hpp"

namespace stripecast::client {
namespace {

using Fields = std::map<std::string, std::string, std::less<>>;

// The names of the fields in a table, and in a log.
struct FieldNames {
  std::string_view arrival;
  std::string_view start;
  std::string_view watched;
  std::string_view length;
};
constexpr FieldNames kColumnNames{"arrival_s", "start_s", "watched_s", "length_s"};
constexpr FieldNames kLogNames{"began", "from", "watched", "length"};
constexpr std::array<std::string_view, 2> kLogMarks{"view ended: clip=\"", "view failed: clip=\""};

class TraceBuilder {
 public:
  explicit TraceBuilder(const FieldNames& names) : names_(names) {}

  void add(std::size_t line, const Fields& fields) {
    const auto number = [&](std::string_view name) { return number_in(line, fields, name); };
    const auto time = [&](std::string_view name) -> std::optional<media::MediaTime> {
      const auto seconds = number(name);
      return seconds ? std::optional(media::from_seconds(*seconds)) : std::nullopt;
    };
    const auto arrival = time(names_.arrival);
    const auto name = fields.find("clip");
    require_usage(arrival.has_value(), fmt::format("line {} has no {}", line, names_.arrival));
    require_usage(name != fields.end() && !name->second.empty(),
                  fmt::format("line {} has no clip", line));
    const auto [known, is_new] = numbers_.try_emplace(name->second, trace_.clips.size());
    if (is_new) trace_.clips.push_back({name->second});
    TracedClip& clip = trace_.clips[known->second];
    if (!clip.length) clip.length = time(names_.length);
    if (!clip.bits_per_second) clip.bits_per_second = number("bit_rate");
    trace_.views.push_back({*arrival, known->second,
                            time(names_.start).value_or(media::MediaTime()), time(names_.watched)});
  }

  Trace finish() && {
    require_usage(!trace_.views.empty(), "it has no views");
    std::ranges::stable_sort(trace_.views, {}, &TracedView::arrival);
    const media::MediaTime first = trace_.views.front().arrival;
    for (TracedView& view : trace_.views) view.arrival -= first;
    return std::move(trace_);
  }

 private:
  static std::optional<double> number_in(std::size_t line, const Fields& fields,
                                         std::string_view name) {
    constexpr double kLargest = 1e11;
    const auto found = fields.find(name);
    if (found == fields.end() || trim(found->second).empty()) return std::nullopt;
    const auto number = parse_number<double>(trim(found->second));
    require_usage(number >= 0 && number <= kLargest,
                  fmt::format("line {}: {} must be a plain number, not {:?}", line, name,
                              found->second.substr(0, 40)));
    return number;
  }

  FieldNames names_;
  Trace trace_;
  std::map<std::string, std::size_t> numbers_;
};

// Undoes the escapes of the log, whose quotation mark `rest` starts after.
std::string take_quoted(std::string_view& rest) {
  std::string text;
  for (; !rest.empty() && rest.front() != '"'; rest.remove_prefix(1)) {
    const bool is_escaped = rest.starts_with("\\\"") || rest.starts_with("\\\\");
    if (is_escaped) rest.remove_prefix(1);
    text += rest.front();
  }
  return text;
}

std::optional<Trace> parse_log(std::string_view text) {
  std::optional<TraceBuilder> builder;
  for (std::size_t number = 1; !text.empty(); ++number) {
    std::string_view line;
    std::tie(line, text) = split_once(text, '\n');
    const std::size_t mark = std::min(line.find(kLogMarks[0]), line.find(kLogMarks[1]));
    if (mark == std::string_view::npos) continue;
    line.remove_prefix(line.find('"', mark) + 1);
    Fields fields{{"clip", take_quoted(line)}};
    for (const std::string_view field : split(line, ' ')) fields.emplace(split_once(field, '='));
    if (!builder) builder.emplace(kLogNames);
    // Such a line is from an older server, which did not say when.
    if (fields.contains(kLogNames.arrival)) builder->add(number, fields);
  }
  return builder ? std::optional(std::move(*builder).finish()) : std::nullopt;
}

Trace parse_table(std::string_view text) {
  CsvReader reader(text);
  std::vector<std::string> columns = reader.next_row().value_or(std::vector<std::string>());
  for (std::string& column : columns) column = to_lower(trim(column));
  require_usage(std::ranges::count(columns, kColumnNames.arrival) == 1 &&
                    std::ranges::count(columns, "clip") == 1,
                "it is neither a table with the columns arrival_s and clip, nor a log with views");
  TraceBuilder builder(kColumnNames);
  while (const auto row = reader.next_row()) {
    require_usage(row->size() <= columns.size(),
                  fmt::format("line {} has more fields than there are columns", reader.line()));
    Fields fields;
    for (std::size_t column = 0; column < row->size(); ++column) {
      std::string& field = fields[columns[column]] = (*row)[column];
      if (reader.has_decimal_commas() && columns[column] != "clip")
        std::ranges::replace(field, ',', '.');
    }
    builder.add(reader.line(), fields);
  }
  return std::move(builder).finish();
}

}  // namespace

Trace parse_trace(std::string_view text) {
  std::optional<Trace> log = parse_log(text);
  return log ? std::move(*log) : parse_table(text);
}

}  // namespace stripecast::client
