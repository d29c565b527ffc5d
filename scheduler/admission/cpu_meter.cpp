#include "scheduler/admission/cpu_meter.hpp"

#include <algorithm>
#include <cmath>

namespace stripecast::scheduler {
namespace {

using namespace std::chrono_literals;

constexpr double kBusyShare = 0.85;
constexpr Duration kLate = 20ms;
// Other programs may have most of its core.
constexpr double kSharedBusyShare = 0.25;
constexpr Duration kVeryLate = 100ms;
// One stall says nothing about the load.
constexpr int kSamplesToKnow = 4;
constexpr Duration kCountInterval = 1s;
constexpr Duration kCapacityLifetime = 10s;

}  // namespace

void CpuMeter::note(std::size_t thread, double busy_share, Duration lateness,
                    std::uint64_t bytes_sent, TimePoint now) {
  if (now >= counted_at_ + kCountInterval) {
    bytes_per_second_ = static_cast<double>(bytes_sent - bytes_counted_) /
                        std::chrono::duration<double>(now - counted_at_).count();
    bytes_counted_ = bytes_sent;
    counted_at_ = now;
  }
  const bool is_strained = (busy_share > kBusyShare && lateness > kLate) ||
                           (busy_share > kSharedBusyShare && lateness > kVeryLate);
  int& samples = strained_samples_.at(thread);
  samples = is_strained ? samples + 1 : 0;
  capacity_ = samples < kSamplesToKnow ? std::max(capacity_, bytes_per_second_) : bytes_per_second_;
  if (samples >= kSamplesToKnow) known_until_ = now + kCapacityLifetime;
}

double CpuMeter::capacity(TimePoint now) const { return now < known_until_ ? capacity_ : HUGE_VAL; }

}  // namespace stripecast::scheduler
