#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <unordered_map>
#include <vector>

#include "scheduler/policy.hpp"
#include "storage/engine/disk_monitor.hpp"
#include "storage/format/stripe.hpp"
#include "storage/io/io_queue.hpp"

namespace stripecast::storage {

// Whoever submitted a job, told of its transfers. It may call the dispatcher from these.
class JobOwner {
 public:
  virtual ~JobOwner() = default;

  // Returns the transfer's memory, which is kept until it is over.
  [[nodiscard]] virtual Pages on_start(const scheduler::Transfer& transfer) = 0;
  // `error` is an errno value or zero. Returns it, or another if the bytes prove wrong.
  [[nodiscard]] virtual int on_finish(const scheduler::Transfer& transfer, int error) = 0;
  virtual void on_stuck(const scheduler::Transfer& /*transfer*/) {}
  // Null unless a viewer is waiting for the job.
  [[nodiscard]] virtual ClipHandle clip_of(scheduler::JobId /*job*/) const { return nullptr; }
};

// Carries out a policy's decisions on the disks, and tells it how they went.
class Dispatcher {
 public:
  Dispatcher(DiskSet& disks, std::unique_ptr<scheduler::Policy> policy,
             std::unique_ptr<IoQueue> queue, scheduler::Duration hang_time);

  // Gives the job its id.
  scheduler::JobId submit(scheduler::Job job, JobOwner& owner);
  void reschedule(scheduler::JobId job, scheduler::Urgency urgency);
  void cancel(scheduler::JobId job);

  void collect_results();
  // Starts what is due, and returns when to call again if nothing else happens.
  [[nodiscard]] std::optional<scheduler::TimePoint> start_transfers();

  [[nodiscard]] scheduler::Policy& policy() { return *policy_; }
  [[nodiscard]] DiskMonitor& monitor() { return monitor_; }
  // No transfer is in flight on a disk that still answers.
  [[nodiscard]] bool is_quiet() const;
  [[nodiscard]] bool is_stuck(DiskId disk) const;
  [[nodiscard]] DispatchStats stats() const;

 private:
  struct OpenJob {
    JobOwner* owner = nullptr;
    std::uint32_t end = 0;
    int needed = 1;
  };
  struct InFlight {
    scheduler::Transfer transfer;
    JobOwner* owner = nullptr;
    Pages pages;
  };

  [[nodiscard]] scheduler::Decision decide();
  [[nodiscard]] IoRequest begin(const scheduler::Transfer& transfer);
  [[nodiscard]] ClipHandle clip_of(scheduler::JobId id) const;
  void explain(const scheduler::Bottleneck& bottleneck);

  DiskSet& disks_;
  std::unique_ptr<scheduler::Policy> policy_;
  DiskMonitor monitor_;
  std::unordered_map<scheduler::JobId, OpenJob> jobs_;
  std::unordered_map<scheduler::TransferId, InFlight> in_flight_;
  std::unique_ptr<IoQueue> queue_;
  std::uint64_t jobs_submitted_ = 0;
  DispatchStats stats_;
  scheduler::TimePoint quiet_until_;  // Spares the log a line for every round.
};

}  // namespace stripecast::storage
