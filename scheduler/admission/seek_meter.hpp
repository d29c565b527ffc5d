#pragma once

#include <cmath>

#include "scheduler/job.hpp"

namespace stripecast::scheduler {

// A viewer who seeks throws away what was read ahead for it. This measures how much that has lately
// added to the blocks that the viewers play.
class SeekMeter {
 public:
  void note_seek(double blocks_thrown_away) { thrown_away_ += blocks_thrown_away; }

  void note_playing(double blocks_per_second, TimePoint now) {
    constexpr double kMemorySeconds = 30;
    const double seconds = std::chrono::duration<double>(now - std::min(now, noted_at_)).count();
    const double kept = std::exp(-seconds / kMemorySeconds);
    thrown_away_ *= kept;
    played_ = kept * played_ + (1 - kept) * kMemorySeconds * blocks_per_second;
    noted_at_ = now;
  }

  // The blocks read for each that is played.
  [[nodiscard]] double factor() const { return played_ > 0 ? 1 + thrown_away_ / played_ : 1; }

 private:
  double thrown_away_ = 0;
  double played_ = 0;
  TimePoint noted_at_;
};

}  // namespace stripecast::scheduler
