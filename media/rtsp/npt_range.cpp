#include "media/rtsp/npt_range.hpp"

#include <fmt/format.h>

#include "support/quantity.hpp"
#include "support/text.hpp"

namespace stripecast::media {

std::optional<NptRange> parse_npt_range(std::string_view header) {
  const auto [unit, times] = split_once(split_once(header, ';').first, '=');
  if (trim(unit) != "npt" || times.find('-') == std::string_view::npos) return std::nullopt;
  const std::string_view start = trim(split_once(times, '-').first);
  const std::string_view end = trim(split_once(times, '-').second);
  const NptRange range{parse_clock_time(start), parse_clock_time(end)};
  if (!range.start && !start.empty() && start != "now") return std::nullopt;
  if (!range.end && !end.empty()) return std::nullopt;
  return range;
}

std::string print_npt_range(const NptRange& range) {
  const auto seconds = [](MediaTime time) { return fmt::format("{:.3f}", to_seconds(time)); };
  return fmt::format("npt={}-{}", range.start ? seconds(*range.start) : "now",
                     range.end ? seconds(*range.end) : "");
}

}  // namespace stripecast::media
