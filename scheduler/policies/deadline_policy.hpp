#pragma once

#include <optional>

#include "scheduler/policies/round_planner.hpp"

namespace stripecast::scheduler {

// Matching, made to win on real disks. Jobs that lie side by side are joined into runs, and each
// round matches the runs to the disks' time, most urgent first. They reach a disk in short slices,
// so that a newcomer's start-up read can cut in. docs/scheduling.md gives the reasons.
class DeadlinePolicy final : public Policy {
 public:
  using Policy::Policy;

  void submit(Job job) override { queues_.add(std::move(job)); }
  void reschedule(JobId job, Urgency urgency) override { queues_.reschedule(job, urgency); }
  void cancel(JobId job) override { queues_.remove(job); }
  void add_disk() override;
  void withdraw(const Transfer& transfer) override;
  void set_read_ahead(const ReadAhead& read_ahead) override { read_ahead_ = read_ahead; }
  [[nodiscard]] std::vector<ComingRead> coming_reads(TimePoint due_by,
                                                     Duration reach) const override {
    return queues_.coming_reads(due_by, reach);
  }

 private:
  void dispatch(TimePoint now) override;
  void feed(DiskId disk_id, TimePoint now);
  [[nodiscard]] PendingJob* pick(DiskId disk_id, TimePoint now);
  [[nodiscard]] bool can_wait(const PendingJob& startup_read, DiskId disk_id, TimePoint now) const;
  [[nodiscard]] PendingJob* pick_urgent(DiskId disk_id, TimePoint now) const;
  PendingJob* take(PendingJob& pending, DiskId disk_id, std::uint64_t& counter);
  void advance(PendingJob& pending, DiskId disk_id, TimePoint now);
  [[nodiscard]] std::optional<DiskId> idle_helper(const PendingJob& pending, DiskId disk_id,
                                                  TimePoint now);
  [[nodiscard]] ByteRange next_slice(const PendingJob& pending, DiskId disk_id) const;

  ReadAhead read_ahead_;
  JobQueues queues_{*this};
  RoundPlanner planner_{*this, queues_};
};

}  // namespace stripecast::scheduler
