// Who comes when, and what each does from one view to the next.
#pragma once

#include <optional>
#include <vector>

#include "client/workload/clip_chooser.hpp"
#include "client/workload/view_script.hpp"

namespace stripecast::client {

struct Arrival {
  Workload::Time time{};
  std::uint64_t seed = 0;
  const TracedView* traced = nullptr;
};

// In order of time. The same workload gives the same sequence.
class ArrivalSequence {
 public:
  explicit ArrivalSequence(const Workload& workload);

  // Empty once nobody else comes before the end.
  [[nodiscard]] std::optional<Arrival> next();

 private:
  const Workload& workload_;
  Random random_;
  std::vector<Workload::Time> ramp_;
  std::size_t count_ = 0;
  Workload::Time latest_{};
};

struct PlannedView {
  std::size_t clip = 0;
  ViewScript script;
};

enum class ViewOutcome : std::uint8_t { kWatched, kRefused, kFailed };

class Viewer {
 public:
  Viewer(const Workload& workload, const Arrival& arrival, ClipChooser& chooser)
      : workload_(workload), traced_(arrival.traced), chooser_(chooser), random_(arrival.seed) {}

  [[nodiscard]] PlannedView next_view();
  // Returns the time until the next view, if there is one.
  [[nodiscard]] std::optional<Workload::Time> finish_view(ViewOutcome outcome);

 private:
  const Workload& workload_;
  const TracedView* traced_;
  ClipChooser& chooser_;
  Random random_;
  std::size_t clip_ = 0;
  bool is_first_view_ = true;
};

}  // namespace stripecast::client
