#include "scheduler/disks/cost_model.hpp"

#include <algorithm>
#include <cmath>

namespace stripecast::scheduler {
namespace {

using Seconds = std::chrono::duration<double>;

// A transfer's weight fades with the disk time since, so that a fast disk, whose long reads are
// many transfers each, is still judged by more than a few seeks.
constexpr double kMemorySeconds = 2;
constexpr double kMinDecay = 0.95;
constexpr double kMaxDecay = 0.997;
constexpr int kSurpriseFactor = 3;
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
  // Quickly, if the disk is no longer what it was.
  const bool is_surprise = took > kSurpriseFactor * cost(bytes, true);
  const double decay =
      is_surprise ? kMinDecay : std::clamp(std::exp(-time / kMemorySeconds), kMinDecay, kMaxDecay);
  seek_seek_ = decay * seek_seek_ + seek;
  seek_size_ = decay * seek_size_ + seek * size;
  size_size_ = decay * size_size_ + size * size;
  seek_time_ = decay * seek_time_ + seek * time;
  size_time_ = decay * size_time_ + size * time;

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
