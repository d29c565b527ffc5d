// Sizes and durations as people type and read them.
#pragma once

#include <chrono>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

namespace stripecast {

// "512KiB", "1.5G" and "4096" (binary), or "10MB" (decimal).
[[nodiscard]] std::optional<std::uint64_t> parse_size(std::string_view text);
// "5Mb/s", "2.5M", "800kbps" or plain bits a second.
[[nodiscard]] std::optional<double> parse_bit_rate(std::string_view text);
// "250ms", "1.5s", "2m", "1h", "14d", or plain seconds.
[[nodiscard]] std::optional<std::chrono::microseconds> parse_duration(std::string_view text);
// "90.5", "1:30.5" or "0:01:30.5", of up to a year.
[[nodiscard]] std::optional<std::chrono::microseconds> parse_clock_time(std::string_view text);

struct Parity {
  std::uint32_t data = 0;
  std::uint32_t parity = 0;

  [[nodiscard]] std::uint32_t pieces() const { return data + parity; }
};
// "4+1", with at least one of each and at most 255 in all.
[[nodiscard]] std::optional<Parity> parse_parity(std::string_view text);

// "150MB/s", or the size alone.
[[nodiscard]] std::optional<std::uint64_t> parse_speed(std::string_view text);

// "1 viewer" or "2 viewers".
[[nodiscard]] std::string print_count(std::uint64_t count, std::string_view noun);
[[nodiscard]] std::string print_size(std::uint64_t bytes);   // "7.2 MiB"
[[nodiscard]] std::string print_clock_time(double seconds);  // "0:30" or "1:02:03"

}  // namespace stripecast
