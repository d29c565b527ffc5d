#include "client/report/report_file.hpp"

#include <fmt/format.h>
#include <unistd.h>

#include <fstream>
#include <set>

#include "client/report/rows.hpp"
#include "client/report/svg.hpp"
#include "support/error.hpp"
#include "support/json_text.hpp"
#include "support/text.hpp"

namespace stripecast::client {
namespace {

std::string print_as(const Report& report, std::string_view extension) {
  if (extension == ".svg") return print_svg(report.charts);
  if (extension == ".csv") return print_csv(report);
  if (extension == ".json") return print_json(report.json);
  return extension == ".txt" ? print_text(report) : print_page(report);
}

}  // namespace

void check_report_file(const std::filesystem::path& file) {
  static const std::set<std::string_view> other_formats{
      ".doc",  ".docx", ".gif",  ".jpeg", ".jpg",  ".md",  ".ods",  ".pdf", ".png",
      ".toml", ".tsv",  ".webp", ".xls",  ".xlsx", ".xml", ".yaml", ".yml"};
  const std::string extension = to_lower(file.extension().string());
  require_usage(!other_formats.contains(extension),
                fmt::format("--report writes .html, .svg, .csv, .json or .txt, not {}", extension));
  const std::filesystem::path folder = std::filesystem::absolute(file).parent_path();
  const bool is_writable = std::filesystem::exists(file)
                               ? ::access(file.c_str(), W_OK) == 0
                               : ::access(folder.c_str(), W_OK | X_OK) == 0;
  if (!is_writable || std::filesystem::is_directory(file))
    throw std::runtime_error("cannot write " + file.string());
}

void write_report_file(const Report& report, const std::filesystem::path& file) {
  std::ofstream stream(file);
  stream << print_as(report, to_lower(file.extension().string()));
  if (!stream.flush()) throw std::runtime_error("cannot write " + file.string());
}

}  // namespace stripecast::client
