#include "support/quantity.hpp"

#include <fmt/format.h>

#include <array>
#include <initializer_list>

#include "support/text.hpp"

namespace stripecast {
namespace {

constexpr double kYearSeconds = 365 * 86'400.0;

std::chrono::microseconds from_seconds(double seconds) {
  return std::chrono::round<std::chrono::microseconds>(std::chrono::duration<double>(seconds));
}

using Units = std::initializer_list<std::pair<std::string_view, double>>;

std::optional<double> parse_with_unit(std::string_view text, Units units, double largest) {
  const std::size_t digits = std::min(text.size(), text.find_first_not_of("0123456789."));
  const auto number = parse_number<double>(text.substr(0, digits));
  for (const auto& [unit, factor] : units) {
    if (number && equals_ignoring_case(trim(text.substr(digits)), unit) &&
        *number * factor <= largest) {
      return *number * factor;
    }
  }
  return std::nullopt;
}

}  // namespace

std::optional<std::uint64_t> parse_size(std::string_view text) {
  // clang-format off
  const auto bytes = parse_with_unit(text, {
      {"", 1}, {"B", 1},
      {"K", 0x1p10}, {"KiB", 0x1p10}, {"kB", 1e3},
      {"M", 0x1p20}, {"MiB", 0x1p20}, {"MB", 1e6},
      {"G", 0x1p30}, {"GiB", 0x1p30}, {"GB", 1e9},
      {"T", 0x1p40}, {"TiB", 0x1p40}, {"TB", 1e12},
      {"P", 0x1p50}, {"PiB", 0x1p50}, {"PB", 1e15}}, 0x1p60);
  // clang-format on
  if (!bytes) return std::nullopt;
  return static_cast<std::uint64_t>(std::llround(*bytes));
}

std::optional<double> parse_bit_rate(std::string_view text) {
  // A capital B means bytes, and is refused rather than taken for an eighth of itself.
  for (const std::string_view bits : {"bit/s", "b/s", "bps", "bit", "b"}) {
    if (text.ends_with(bits)) text.remove_suffix(bits.size());
  }
  return parse_with_unit(text, {{"", 1}, {"k", 1e3}, {"M", 1e6}, {"G", 1e9}}, 1e12);
}

std::optional<std::chrono::microseconds> parse_duration(std::string_view text) {
  const auto seconds = parse_with_unit(text,
                                       {{"", 1},
                                        {"us", 1e-6},
                                        {"ms", 1e-3},
                                        {"s", 1},
                                        {"m", 60},
                                        {"min", 60},
                                        {"h", 3600},
                                        {"d", 86'400}},
                                       kYearSeconds);
  if (!seconds) return std::nullopt;
  return from_seconds(*seconds);
}

std::optional<std::chrono::microseconds> parse_clock_time(std::string_view text) {
  const std::vector<std::string_view> parts = split(text, ':');
  if (parts.empty() || parts.size() > 3 || std::ssize(parts) != std::ranges::count(text, ':') + 1) {
    return std::nullopt;
  }
  double seconds = 0;
  for (const std::string_view part : parts) {
    const auto number = parse_with_unit(part, {{"", 1}}, kYearSeconds);
    if (!number) return std::nullopt;
    seconds = seconds * 60 + *number;
  }
  if (seconds > kYearSeconds) return std::nullopt;
  return from_seconds(seconds);
}

std::optional<Parity> parse_parity(std::string_view text) {
  const auto [data, parity] = split_once(text, '+');
  const Parity parsed{parse_number<std::uint8_t>(data).value_or(0),
                      parse_number<std::uint8_t>(parity).value_or(0)};
  return parsed.data > 0 && parsed.parity > 0 && parsed.pieces() <= UINT8_MAX
             ? std::optional(parsed)
             : std::nullopt;
}

std::optional<std::uint64_t> parse_speed(std::string_view text) {
  if (text.ends_with("/s")) text.remove_suffix(2);
  return parse_size(text);
}

std::string print_count(std::uint64_t count, std::string_view noun) {
  return fmt::format("{} {}{}", count, noun, count == 1 ? "" : "s");
}

std::string print_size(std::uint64_t bytes) {
  if (bytes < 1024) return fmt::format("{} B", bytes);
  constexpr std::array kUnits{"KiB", "MiB", "GiB", "TiB", "PiB", "EiB"};
  double size = static_cast<double>(bytes) / 1024;
  std::size_t unit = 0;
  for (; size >= 1024; ++unit) size /= 1024;
  return fmt::format("{:.1f} {}", size, kUnits[unit]);
}

std::string print_clock_time(double seconds) {
  const long long whole = std::llround(seconds);
  if (whole < 3600) return fmt::format("{}:{:02}", whole / 60, whole % 60);
  return fmt::format("{}:{:02}:{:02}", whole / 3600, whole / 60 % 60, whole % 60);
}

}  // namespace stripecast
