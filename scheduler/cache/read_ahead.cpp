#include "scheduler/cache/read_ahead.hpp"

#include <algorithm>

namespace stripecast::scheduler {
namespace {

using namespace std::chrono_literals;

constexpr double kReachSecondsPerShare = 50;
constexpr Duration kMinStart = -10s;
// Blocks that the reader can take at once are always worth reading along.
constexpr Duration kMinReach = -1s;
// Starting early is only a safety margin, while reaching far saves seeks.
constexpr int kReachPerStart = 3;
constexpr Duration kMaxStart = 8s;

}  // namespace

ReadAhead read_ahead_for(double spare_share) {
  if (spare_share < kReserveShare) {
    const double shortage = 1 - spare_share / kReserveShare;
    return {std::chrono::floor<Duration>(shortage * kMinStart),
            std::chrono::floor<Duration>(shortage * kMinReach)};
  }
  const auto reach =
      std::chrono::floor<Duration>(kReachSecondsPerShare * (spare_share - kReserveShare) * 1s);
  return {std::min(reach / kReachPerStart, kMaxStart), reach};
}

double spare_share_for(double reach_seconds) {
  return kReserveShare + reach_seconds / kReachSecondsPerShare;
}

}  // namespace stripecast::scheduler
