#include "scheduler/cache/read_ahead.hpp"

#include <algorithm>

namespace stripecast::scheduler {
namespace {

using namespace std::chrono_literals;

// Below this share, the rest is kept for start-up reads and for blocks that pass straight through.
constexpr double kReserveShare = 0.06;
constexpr double kReachSecondsPerShare = 50;
constexpr double kMinReachSeconds = -10;
// Starting early is only a safety margin, while reaching far saves seeks.
constexpr int kReachPerStart = 3;
constexpr Duration kMaxStart = 8s;

}  // namespace

ReadAhead read_ahead_for(double spare_share) {
  const double seconds = spare_share < kReserveShare
                             ? kMinReachSeconds * (1 - spare_share / kReserveShare)
                             : kReachSecondsPerShare * (spare_share - kReserveShare);
  const auto reach = std::chrono::floor<Duration>(seconds * 1s);
  return {std::min({reach, reach / kReachPerStart, kMaxStart}), reach};
}

double spare_share_for(double reach_seconds) {
  return kReserveShare + reach_seconds / kReachSecondsPerShare;
}

}  // namespace stripecast::scheduler
