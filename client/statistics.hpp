#pragma once

#include <algorithm>
#include <cmath>
#include <optional>
#include <random>
#include <vector>

namespace stripecast::client {

using Random = std::mt19937_64;

// The least value that `percent` of the values do not exceed, if there are any.
inline std::optional<double> percentile(std::vector<double> values, double percent) {
  if (values.empty()) return std::nullopt;
  const double rank = std::ceil(percent * static_cast<double>(values.size()) / 100) - 1;
  const auto place = values.begin() + static_cast<std::ptrdiff_t>(std::max(0.0, rank));
  std::ranges::nth_element(values, place);
  return *place;
}

// There must be some.
inline double median(const std::vector<double>& values) { return percentile(values, 50).value(); }

// Zero of nothing is zero.
template <typename Part, typename Whole>
double ratio(Part part, Whole whole) {
  return whole == 0 ? 0 : static_cast<double>(part) / static_cast<double>(whole);
}

// For a figure that is shown: a share of nothing is none.
template <typename Part, typename Whole>
std::optional<double> ratio_if_any(Part part, Whole whole) {
  return whole == 0 ? std::nullopt : std::optional(ratio(part, whole));
}

// Picks item i, counted from zero, in proportion to 1 / (i + 1)^exponent.
inline std::discrete_distribution<std::size_t> zipf_distribution(std::size_t items,
                                                                 double exponent) {
  std::vector<double> weights(items);
  for (std::size_t item = 0; item < items; ++item) {
    weights[item] = std::pow(static_cast<double>(item + 1), -exponent);
  }
  return {weights.begin(), weights.end()};
}

}  // namespace stripecast::client
