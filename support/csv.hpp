// Tables as text (RFC 4180).
#pragma once

#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace stripecast {

// Takes what spreadsheets write, too: the first line tells whether commas, semicolons or tabs part
// the fields. Lines end in a plain line feed.
class CsvReader {
 public:
  explicit CsvReader(std::string_view text);

  // Passes over rows with nothing in them. Throws a UsageError for a quotation that never ends.
  [[nodiscard]] std::optional<std::vector<std::string>> next_row();
  // On which the latest row began, counted from one.
  [[nodiscard]] std::size_t line() const { return line_; }
  // Where commas do not part the fields, that is usually why.
  [[nodiscard]] bool has_decimal_commas() const { return separator_ != ','; }

 private:
  [[nodiscard]] std::string take_field();

  std::string_view rest_;
  char separator_ = ',';
  std::size_t line_ = 0;
  std::size_t next_line_ = 1;
};

// With its line feed.
[[nodiscard]] std::string print_csv_row(std::span<const std::string> fields);

}  // namespace stripecast
