#pragma once

#include <functional>
#include <map>
#include <vector>

#include "scheduler/policies/policy.hpp"

namespace stripecast::client {

// Disks that serve one transfer at a time, each in the same time, under a real policy.
class ModelDisks {
 public:
  ModelDisks(scheduler::Policy& policy, std::size_t disks, scheduler::Duration transfer_time)
      : policy_(policy), transfer_time_(transfer_time), free_at_(disks) {}

  // Decides at `from` and at every event before `until`. Transfers that end by then have arrived.
  void run(scheduler::TimePoint from, scheduler::TimePoint until,
           const std::function<void(scheduler::JobId)>& on_arrival);

 private:
  scheduler::Policy& policy_;
  scheduler::Duration transfer_time_;
  std::vector<scheduler::TimePoint> free_at_;
  std::map<scheduler::TimePoint, std::vector<scheduler::Transfer>> endings_;
};

}  // namespace stripecast::client
