#pragma once

#include <optional>

#include "scheduler/policies/round_planner.hpp"

namespace stripecast::scheduler {

// Matching, made to win on real disks. Each round matches the wanted blocks to the disks' time,
// most urgent first. Jobs reach a disk in short slices, just in time, so that a newcomer's start-up
// read can cut in; and no disk idles while it holds a wanted block. docs/scheduling.md gives the
// reasons.
class DeadlinePolicy final : public Policy {
 public:
  using Policy::Policy;

  void submit(Job job) override { queues_.add(std::move(job)); }
  void reschedule(JobId job, Urgency urgency) override { queues_.reschedule(job, urgency); }
  void cancel(JobId job) override { queues_.remove(job); }
  void add_disk() override;

 private:
  void dispatch(TimePoint now) override;
  void feed(DiskId disk_id, TimePoint now);
  [[nodiscard]] PendingJob* pick(DiskId disk_id, TimePoint now);
  PendingJob* take(PendingJob& pending, DiskId disk_id, std::uint64_t& counter);
  void advance(PendingJob& pending, DiskId disk_id, TimePoint now);
  [[nodiscard]] std::optional<DiskId> idle_helper(const PendingJob& pending, DiskId disk_id,
                                                  TimePoint now);
  [[nodiscard]] ByteRange next_slice(const PendingJob& pending, DiskId disk_id) const;

  JobQueues queues_{*this};
  RoundPlanner planner_{*this, queues_};
};

}  // namespace stripecast::scheduler
