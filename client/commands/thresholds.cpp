#include "client/commands/thresholds.hpp"

#include <fmt/format.h>

#include <boost/json/value.hpp>

namespace stripecast::client {

std::vector<std::string> Thresholds::broken_by(const boost::json::object& figures) const {
  const auto figure_of = [&figures](std::string_view key) -> std::optional<double> {
    const boost::json::value* const value = figures.if_contains(key);
    if (value == nullptr || !value->is_number()) return std::nullopt;
    return value->to_number<double>();
  };
  std::vector<std::string> broken;
  const auto check = [&](std::string_view flag, std::string_view key, std::optional<double> limit) {
    if (!limit) return;
    const std::optional<double> figure = figure_of(key);
    if (figure_of("playing") == 0) {
      broken.push_back(fmt::format("{} is not met, since nothing played", flag));
    } else if (!figure) {
      broken.push_back(
          fmt::format("{} is not met, since {} has no sample after the warm-up", flag, key));
    } else if (flag.starts_with("--max") ? figure > limit : figure < limit) {
      broken.push_back(fmt::format("{} is {:.6g}, and {} is {:.6g}", key, *figure, flag, *limit));
    }
  };
  check("--max-hiccups", "hiccups", max_hiccups);
  if (max_startup)
    check("--max-startup", "startup_p95_ms", static_cast<double>(max_startup->count()) / 1000);
  check("--max-errors", "errors", max_errors);
  check("--max-refused", "refused", max_refused);
  check("--min-playing", "playing", min_playing);
  return broken;
}

}  // namespace stripecast::client
