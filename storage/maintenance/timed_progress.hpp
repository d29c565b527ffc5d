#pragma once

#include "storage/io/progress.hpp"
#include "storage/io/waiting.hpp"

namespace stripecast::storage {

// The latest progress of a job, with the time that it has left at its pace of the last while.
class TimedProgress {
 public:
  [[nodiscard]] const std::optional<Progress>& get() const { return latest_; }

  void set(std::optional<Progress> progress, Clock::time_point now) {
    constexpr std::chrono::minutes kPaceInterval{5};
    if (!progress || !latest_ || progress->task != latest_->task || progress->done < latest_->done)
      older_ = newer_ = {now, progress ? progress->done : 0};
    latest_ = std::move(progress);
    if (!latest_ || latest_->done == older_.done) return;
    const double share =
        static_cast<double>(latest_->total - std::min(latest_->total, latest_->done)) /
        static_cast<double>(latest_->done - older_.done);
    latest_->time_left = std::chrono::ceil<std::chrono::seconds>(share * (now - older_.time));
    if (now > newer_.time + kPaceInterval) older_ = std::exchange(newer_, {now, latest_->done});
  }

 private:
  struct Mark {
    Clock::time_point time;
    std::uint64_t done = 0;
  };

  std::optional<Progress> latest_;
  Mark older_;
  Mark newer_;
};

}  // namespace stripecast::storage
