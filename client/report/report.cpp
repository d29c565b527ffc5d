#include "client/report/report.hpp"

#include <fmt/format.h>

#include "client/report/svg.hpp"
#include "support/encoding.hpp"
#include "support/text.hpp"

namespace stripecast::client {
namespace {

constexpr std::size_t kLineWidth = 100;

constexpr std::string_view kStyle = R"(
  body { font: 1rem/1.55 system-ui, sans-serif; color: #1c2330; background: #fff;
         max-width: 70rem; margin: 2rem auto; padding: 0 1rem }
  h1 { margin-bottom: 0 } h2 { font-size: 1.05rem; margin: 2rem 0 .4rem }
  p { max-width: 50rem } .settings { color: #5b6472; margin-top: .2rem }
  .charts { display: flex; flex-wrap: wrap; gap: 1rem; margin-top: 1.5rem }
  svg { max-width: 100%; height: auto }
  table { border-collapse: collapse; font-variant-numeric: tabular-nums;
          display: block; overflow-x: auto }
  th, td { padding: .25rem .8rem; text-align: right; border-bottom: 1px solid #e2e5ea }
  th:first-child, td:first-child { text-align: left; padding-left: 0 }
)";

std::string wrap(std::string_view paragraph) {
  std::string text;
  std::size_t column = 0;
  for (const std::string_view word : split(paragraph, ' ')) {
    const bool fits = column + 1 + word.size() <= kLineWidth;
    if (column > 0) text += fits ? ' ' : '\n';
    column = (fits && column > 0 ? column + 1 : 0) + word.size();
    text += word;
  }
  return text + "\n";
}

std::string print_text_table(const Table& table) {
  std::vector<std::vector<std::string>> rows = table.rows;
  if (!table.columns.empty()) rows.insert(rows.begin(), table.columns);
  std::vector<std::size_t> widths;
  for (const auto& row : rows) {
    widths.resize(std::max(widths.size(), row.size()));
    for (std::size_t cell = 0; cell < row.size(); ++cell) {
      widths[cell] = std::max(widths[cell], row[cell].size());
    }
  }
  std::string text = table.title.empty() ? "" : table.title + "\n";
  for (const auto& row : rows) {
    text += fmt::format("  {:{}}", row.front(), widths.front());
    for (std::size_t cell = 1; cell < row.size(); ++cell) {
      text += fmt::format("   {:>{}}", row[cell], widths[cell]);
    }
    text += '\n';
  }
  return text;
}

std::string print_page_table(const Table& table) {
  const auto print_row = [](const std::vector<std::string>& cells, std::string_view tag) {
    std::string row = "<tr>";
    for (const std::string& cell : cells) row += fmt::format("<{}>{}", tag, escape_markup(cell));
    return row + "\n";
  };
  std::string html = fmt::format("<h2>{}</h2>\n<table>\n", escape_markup(table.title));
  if (!table.columns.empty()) html += print_row(table.columns, "th");
  for (const auto& row : table.rows) html += print_row(row, "td");
  return html + "</table>\n";
}

}  // namespace

std::string print_text(const Report& report) {
  std::string text = report.title + "\n" + wrap(report.settings);
  for (const Table& table : report.tables) text += "\n" + print_text_table(table);
  for (const std::string& finding : report.findings) text += "\n" + wrap(finding);
  return text;
}

std::string print_page(const Report& report) {
  std::string page = fmt::format(
      "<!doctype html>\n<html lang=\"en\">\n<meta charset=\"utf-8\">\n"
      "<meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n"
      "<title>{0}</title>\n<style>{1}</style>\n<h1>{0}</h1>\n<p class=\"settings\">{2}</p>\n",
      escape_markup(report.title), kStyle, escape_markup(report.settings));
  if (!report.warning.empty())
    page += fmt::format("<p><b>Warning:</b> {}.</p>\n", escape_markup(report.warning));
  for (const std::string& finding : report.findings) {
    page += fmt::format("<p>{}</p>\n", escape_markup(finding));
  }
  page += "<div class=\"charts\">\n";
  for (const Chart& chart : report.charts) page += print_svg({&chart, 1});
  page += "</div>\n";
  for (const Table& table : report.tables) page += print_page_table(table);
  return page;
}

std::string print_figure(std::optional<double> figure, int decimals, std::string_view unit) {
  if (!figure) return "none";
  return fmt::format("{:.{}f}{}{}", *figure, decimals, unit.empty() ? "" : " ", unit);
}

boost::json::value to_json(std::optional<double> figure) {
  return figure ? boost::json::value(*figure) : boost::json::value();
}

std::string copies_in_words(std::size_t copies, int needed) {
  if (needed > 1) return fmt::format("parity {}+{}", needed, copies - needed);
  return fmt::format("{} {}", copies, copies == 1 ? "copy" : "copies");
}

}  // namespace stripecast::client
