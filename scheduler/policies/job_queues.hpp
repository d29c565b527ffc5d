#pragma once

#include <deque>
#include <set>
#include <unordered_map>

#include "scheduler/policies/policy.hpp"

namespace stripecast::scheduler {

struct PendingJob {
  Job job;  // Its bytes shrink as they are issued.
  std::optional<DiskId> taken_by;
  std::optional<DiskId> begun_on;

  [[nodiscard]] bool is_startup_read() const { return job.bytes.begin < job.urgency.startup_end; }
};

using JobsByDeadline = std::set<std::pair<TimePoint, JobId>>;

struct DiskQueue {
  std::optional<JobId> current;
  JobsByDeadline startup_reads;  // Both hold the jobs with a replica here that no disk has taken.
  JobsByDeadline wanted;
  std::deque<JobId> plan;  // This round's matching; may name jobs that have gone since.
  int reads_this_round = 0;

  [[nodiscard]] bool is_empty() const {
    return !current && wanted.empty() && startup_reads.empty();
  }
};

// The deadline policy's jobs, and which of them each disk could do next.
class JobQueues {
 public:
  explicit JobQueues(const Policy& policy) : policy_(policy), queues_(policy.settings().disks) {}

  void add(Job job);
  void reschedule(JobId job, Urgency urgency);
  void remove(JobId job);
  void add_disk() { queues_.emplace_back(); }
  // Makes it the disk's current job. Returns whether that begins a read.
  bool take(PendingJob& pending, DiskId disk);
  // Offers the rest of the disk's current job to all its replicas again.
  void release(DiskId disk);

  [[nodiscard]] const std::unordered_map<JobId, PendingJob>& jobs() const { return jobs_; }
  [[nodiscard]] DiskQueue& of(DiskId disk) { return queues_[index_of(disk)]; }
  // These three give null if there is none.
  [[nodiscard]] PendingJob* current(DiskId disk);
  [[nodiscard]] PendingJob* next_planned(DiskId disk);
  [[nodiscard]] PendingJob* most_urgent(const JobsByDeadline& jobs, DiskId disk, TimePoint now);

  // Its transfers in flight are about to end.
  [[nodiscard]] bool has_room(DiskId disk, TimePoint now) const;
  // A failing or slow disk does not, while enough better replicas exist.
  [[nodiscard]] bool suits(const Job& job, DiskId disk, TimePoint now) const;
  [[nodiscard]] Duration cost(const Job& job, const Replica& replica) const;

  // The next slice is queued this long before the last one ends, to hide our own reaction time.
  static constexpr Duration kQueueAhead = std::chrono::milliseconds(3);

 private:
  [[nodiscard]] bool is_within_budget(const PendingJob& pending, DiskId disk) const;
  void set_queued(const PendingJob& pending, bool is_queued);

  const Policy& policy_;
  std::unordered_map<JobId, PendingJob> jobs_;
  std::vector<DiskQueue> queues_;
};

}  // namespace stripecast::scheduler
