#include "client/planning/guarantee.hpp"

#include <cmath>

#include "client/statistics.hpp"

namespace stripecast::client {

std::uint64_t guaranteed_viewers(std::uint64_t disks, std::uint64_t disk_budget,
                                 std::uint64_t copies, std::uint64_t blocks) {
  if (copies < 2 || disk_budget == 0) return 0;
  const std::uint64_t capacity = disks * disk_budget;
  const double inverse_budget = ratio(1, disk_budget);
  // The paper's Nc S / (d Sc F) is the load, since Nc = d F / disks.
  const auto holds = [&](std::uint64_t viewers) {
    return std::pow(ratio(viewers, capacity), static_cast<double>(copies) - inverse_budget) *
               std::exp(inverse_budget + 1) * ratio(blocks, viewers) <
           0.25;
  };
  std::uint64_t low = 0;
  for (std::uint64_t high = capacity; low < high;) {
    const std::uint64_t middle = (low + high + 1) / 2;
    if (holds(middle)) {
      low = middle;
    } else {
      high = middle - 1;
    }
  }
  return low;
}

}  // namespace stripecast::client
