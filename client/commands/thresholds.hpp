#pragma once

#include <boost/json/object.hpp>
#include <chrono>
#include <cstdint>
#include <optional>
#include <string>
#include <vector>

namespace stripecast::client {

// What a run must keep to, for use in CI.
struct Thresholds {
  std::optional<std::uint64_t> max_hiccups;
  std::optional<std::chrono::microseconds> max_startup;  // At the 95th percentile.
  std::optional<std::uint64_t> max_errors;
  std::optional<std::uint64_t> max_refused;
  std::optional<double> min_playing;

  // A sentence for each that the figures of a run break. A run in which nothing played breaks all.
  [[nodiscard]] std::vector<std::string> broken_by(const boost::json::object& figures) const;
};

}  // namespace stripecast::client
