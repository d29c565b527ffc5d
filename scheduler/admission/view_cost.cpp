#include "scheduler/admission/view_cost.hpp"

#include <algorithm>

#include "scheduler/cache/read_ahead.hpp"

namespace stripecast::scheduler {
namespace {

// From the start of a read until the viewer has taken what it has room for.
constexpr double kTransitSeconds = 0.3;
constexpr double kSeeksPerStart = 0.5;

}  // namespace

void ViewCost::add(const ViewCost& other, double weight) {
  blocks += weight * other.blocks;
  for (std::size_t reach = 0; reach < kReaches.size(); ++reach) {
    seeks[reach] += weight * other.seeks[reach];
    memory_blocks[reach] += weight * other.memory_blocks[reach];
  }
}

ViewCost cost_of(const ReadRate& rate, double extent_blocks) {
  ViewCost cost{rate.blocks};
  if (rate.blocks <= 0) return cost;
  // How long the first block of a read waits for the viewer. If negative, the viewer has waited.
  const double first_wait =
      std::chrono::duration<double>(kMinLead).count() - rate.player_buffer_seconds;
  // A clip of less than a block takes only its own size.
  const double block_share = std::min(1.0, rate.blocks / std::max(rate.seeks, rate.blocks));
  for (std::size_t reach = 0; reach < kReaches.size(); ++reach) {
    const double read_blocks =
        std::clamp(rate.blocks * (kReaches[reach] - first_wait), 1.0, extent_blocks);
    // A start may cut into another's read.
    cost.seeks[reach] =
        rate.seeks / read_blocks + kSeeksPerStart / rate.seconds * (1 - 1 / read_blocks);

    // A block is held until its last byte is sent, which is half a block's time more on average.
    const double read_seconds = read_blocks * block_share / rate.blocks;
    const double half_block = read_seconds / read_blocks / 2;
    const double shortest = std::max(0.0, first_wait + half_block);
    const double longest = std::max(0.0, first_wait + half_block + read_seconds);
    const double mean_wait = (longest * longest - shortest * shortest) / (2 * read_seconds);
    cost.memory_blocks[reach] = rate.blocks * (mean_wait + kTransitSeconds) + rate.index_blocks;
  }
  return cost;
}

}  // namespace stripecast::scheduler
