#pragma once

#include <cstdint>

#include "scheduler/job.hpp"

namespace stripecast::scheduler {

// Learns a disk's cost of a transfer, seek + bytes / rate, from the transfers that it has served:
// a least-squares fit in which recent ones weigh most.
class CostModel {
 public:
  void learn(std::uint32_t bytes, bool seeks, Duration took);

  // The same estimates, with none of the weight of what they were learnt from.
  [[nodiscard]] CostModel as_first_guess() const;

  [[nodiscard]] bool is_measured() const { return transfers_ >= kTransfersToKnow; }
  [[nodiscard]] Duration cost(std::uint32_t bytes, bool seeks) const;
  [[nodiscard]] double seek_seconds() const { return seek_seconds_; }
  [[nodiscard]] double bytes_per_second() const { return kUnitBytes / unit_seconds_; }

 private:
  // Sizes are fitted in this unit, so that both terms are of like magnitude.
  static constexpr double kUnitBytes = 256 * 1024;
  static constexpr std::uint64_t kTransfersToKnow = 8;

  std::uint64_t transfers_ = 0;

  // Until measured, an ordinary hard disk.
  double seek_seconds_ = 0.008;
  double unit_seconds_ = kUnitBytes / 100e6;

  // Weighted sums of products of the observations.
  double seek_seek_ = 0;
  double seek_size_ = 0;
  double size_size_ = 0;
  double seek_time_ = 0;
  double size_time_ = 0;
};

}  // namespace stripecast::scheduler
