#pragma once

#include <algorithm>
#include <cmath>

#include "storage/engine/wants.hpp"

namespace stripecast::storage {

// Measures how many blocks lie side by side among those that viewers read. That is less than the
// library's extent size where clips are older than it, or a disk had only small gaps left.
class ExtentMeter {
 public:
  explicit ExtentMeter(std::uint32_t expected)
      : max_blocks_(expected > 1 ? std::min<double>(kMaxWants, expected) : double{kMaxWants}),
        blocks_(std::min<double>(kMaxWants, expected)),
        break_share_(1 / blocks_) {}

  void note_block(bool follows_the_last) {
    constexpr double kMaxSamples = 1000;

    samples_ = std::min(kMaxSamples, samples_ + 1);
    break_share_ += ((follows_the_last ? 0 : 1) - break_share_) / samples_;
    // In steps, since each change has the cost of every view worked out again.
    const double found = std::min(max_blocks_, 1 / break_share_);
    if (std::abs(found - blocks_) > 0.1 * found + 0.5) blocks_ = std::round(found);
  }

  [[nodiscard]] double blocks() const { return blocks_; }

 private:
  // Two extents may be neighbours by chance, but a read seldom goes on into the second.
  double max_blocks_;
  double blocks_;
  double break_share_;
  double samples_ = 20;  // What the expectation counts for.
};

}  // namespace stripecast::storage
