#include "scheduler/disks/cost_model.hpp"

#include <algorithm>

namespace stripecast::scheduler {
namespace {

using Seconds = std::chrono::duration<double>;

constexpr double kDecay = 0.95;
// Pulls toward the last estimate, which settles the fit while all transfers look alike.
constexpr double kInertia = 0.05;
// One freak transfer must not brand a disk as slow; a run of them still does.
constexpr double kMaxOutlierFactor = 8;
constexpr double kMinUnitSeconds = 1e-5;

}  // namespace

void CostModel::learn(std::uint32_t bytes, bool seeks, Duration took) {
  ++transfers_;
  const double seek = seeks ? 1 : 0;
  const double size = bytes / kUnitBytes;
  const double time =
      std::min(Seconds(took).count(), kMaxOutlierFactor * Seconds(cost(bytes, true)).count());
  seek_seek_ = kDecay * seek_seek_ + seek;
  seek_size_ = kDecay * seek_size_ + seek * size;
  size_size_ = kDecay * size_size_ + size * size;
  seek_time_ = kDecay * seek_time_ + seek * time;
  size_time_ = kDecay * size_time_ + size * time;

  const double seek_weight = seek_seek_ + kInertia;
  const double size_weight = size_size_ + kInertia;
  const double seek_target = seek_time_ + kInertia * seek_seconds_;
  const double size_target = size_time_ + kInertia * unit_seconds_;
  const double determinant = seek_weight * size_weight - seek_size_ * seek_size_;
  seek_seconds_ = std::clamp((seek_target * size_weight - size_target * seek_size_) / determinant,
                             0.0, seek_target / seek_weight);
  unit_seconds_ =
      std::max(kMinUnitSeconds, (size_target - seek_seconds_ * seek_size_) / size_weight);
}

CostModel CostModel::as_first_guess() const {
  CostModel guess;
  guess.seek_seconds_ = seek_seconds_;
  guess.unit_seconds_ = unit_seconds_;
  return guess;
}

Duration CostModel::cost(std::uint32_t bytes, bool seeks) const {
  const Seconds cost((seeks ? seek_seconds_ : 0) + bytes / kUnitBytes * unit_seconds_);
  return std::chrono::ceil<Duration>(cost);
}

}  // namespace stripecast::scheduler
