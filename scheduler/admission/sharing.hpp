#pragma once

#include <cmath>
#include <span>
#include <unordered_map>
#include <vector>

#include "scheduler/admission/view_cost.hpp"

namespace stripecast::scheduler {

// Foretells which views will go on finding in the cache what the view ahead of them has read. Every
// view leaves a trail of blocks, and the more trails there are, the shorter the cache can keep
// them.
class SharingForecast {
 public:
  struct View {
    const ReadRate* rate = nullptr;
    TimePoint clip_start;
  };
  struct Outlook {
    bool must_read = false;  // Even if its blocks are in the cache now.
    double held_blocks = 0;  // What it keeps there, if it need not read.
  };

  // Returns an outlook for each. `spare_blocks` is the memory that reading ahead leaves.
  [[nodiscard]] std::vector<Outlook> update(std::span<const View> views, double spare_blocks);
  // For one who would begin now.
  [[nodiscard]] Outlook outlook_for(const ReadRate& rate, TimePoint now) const;
  void note_start(const ReadRate& rate, TimePoint now) { latest_starts_[rate.clip] = now; }

 private:
  [[nodiscard]] Outlook outlook_behind(const ReadRate& rate, double gap_seconds) const;

  double retention_seconds_ = HUGE_VAL;
  std::unordered_map<ClipKey, TimePoint> latest_starts_;
};

}  // namespace stripecast::scheduler
