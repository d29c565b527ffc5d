#include "support/csv.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "support/error.hpp"
#include "support/text.hpp"

namespace stripecast {

CsvReader::CsvReader(std::string_view text) : rest_(text) {
  const std::string_view first = split_once(trim(text), '\n').first;
  if (const std::size_t place = first.find_first_of(",;\t"); place != std::string_view::npos)
    separator_ = first[place];
  // Excel's own way to name it.
  if (first.size() == 5 && first.starts_with("sep=")) {
    rest_ = split_once(trim(text), '\n').second;
    ++next_line_;
  }
}

std::optional<std::vector<std::string>> CsvReader::next_row() {
  while (!rest_.empty()) {
    line_ = next_line_++;
    std::vector<std::string> row;
    for (bool goes_on = true; goes_on;
         rest_.remove_prefix(std::min<std::size_t>(1, rest_.size()))) {
      row.push_back(take_field());
      goes_on = rest_.starts_with(separator_);
    }
    while (!row.empty() && row.back().empty()) row.pop_back();
    if (!row.empty()) return row;
  }
  return std::nullopt;
}

std::string CsvReader::take_field() {
  while (rest_.starts_with(' ')) rest_.remove_prefix(1);
  std::string field;
  for (bool is_first = true; rest_.starts_with('"');) {
    const std::size_t end = rest_.find('"', 1);
    require_usage(end != std::string_view::npos,
                  fmt::format("line {}: a quotation mark is never closed", line_));
    if (!std::exchange(is_first, false)) field += '"';
    field += rest_.substr(1, end - 1);
    rest_.remove_prefix(end + 1);
  }
  next_line_ += std::ranges::count(field, '\n');
  const std::string_view bare = rest_.substr(0, rest_.find_first_of(std::string{separator_, '\n'}));
  rest_.remove_prefix(bare.size());
  return field.append(trim(bare));
}

std::string print_csv_row(std::span<const std::string> fields) {
  std::string row;
  for (const std::string& field : fields) {
    if (&field != fields.data()) row += ',';
    if (field.find_first_of(",\"\r\n") == std::string::npos) {
      row += field;
      continue;
    }
    row += '"';
    for (const char letter : field) row.append(letter == '"' ? 2 : 1, letter);
    row += '"';
  }
  return row + "\n";
}

}  // namespace stripecast
