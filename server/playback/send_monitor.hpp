#pragma once

#include <mutex>
#include <optional>
#include <span>

#include "scheduler/admission/cpu_meter.hpp"
#include "server/net/task.hpp"
#include "server/playback/playback_metrics.hpp"
#include "storage/engine/admission_controller.hpp"
#include "support/recent_peak.hpp"

namespace stripecast::server {

// Keeps admission told how much the network and the network threads can send. It must outlive them.
class SendMonitor {
 public:
  SendMonitor(storage::AdmissionController& admission, const PlaybackMetrics& metrics)
      : admission_(admission), metrics_(metrics) {}

  // Before the threads run. `link_speed` is in bytes a second, if it is known.
  void start(std::span<const Executor> threads, std::optional<double> link_speed);
  // For each thread: the most by which it has lately been late for a timer.
  [[nodiscard]] std::vector<Clock::duration> lateness();

 private:
  [[nodiscard]] Task<> watch(std::size_t thread);

  storage::AdmissionController& admission_;
  const PlaybackMetrics& metrics_;
  double link_speed_ = 0;
  std::mutex mutex_;
  scheduler::CpuMeter meter_{0};
  std::vector<RecentPeak> lateness_;
};

}  // namespace stripecast::server
