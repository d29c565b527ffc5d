#pragma once

#include <vector>

#include "scheduler/job.hpp"

namespace stripecast::scheduler {

// Tells from how the sending threads fare how much they can send. Being busy is not enough, since
// an event loop gets more done at each turn as the load rises: it must also run late.
class CpuMeter {
 public:
  static constexpr Duration kSampleInterval = std::chrono::milliseconds(250);

  explicit CpuMeter(std::size_t threads) : strained_samples_(threads) {}

  // Each thread reports at that interval: the share of the time since its last report for which it
  // had a core, and how late it is with this one. `bytes_sent` is the total of all, ever.
  void note(std::size_t thread, double busy_share, Duration lateness, std::uint64_t bytes_sent,
            TimePoint now);
  // In bytes a second. Infinite unless a thread has lately been unable to keep up.
  [[nodiscard]] double capacity(TimePoint now) const;

 private:
  std::vector<int> strained_samples_;  // In a row, by thread.
  TimePoint counted_at_;
  std::uint64_t bytes_counted_ = 0;
  double bytes_per_second_ = 0;
  double capacity_ = 0;
  TimePoint known_until_;
};

}  // namespace stripecast::scheduler
