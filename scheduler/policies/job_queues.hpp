#pragma once

#include <boost/container/flat_map.hpp>
#include <deque>
#include <map>
#include <unordered_map>

#include "scheduler/policies/policy.hpp"
#include "scheduler/policies/runs.hpp"

namespace stripecast::scheduler {

using SleepingJobs = std::map<std::pair<TimePoint, JobId>, PendingJob*>;
// A disk has few that are awake, and every round goes through them.
using JobsByTime = boost::container::flat_map<std::pair<TimePoint, JobId>, PendingJob*>;

struct DiskQueue {
  PendingJob* current = nullptr;
  // These three have, by deadline, the jobs with which this disk could begin a run now.
  JobsByTime startup_reads;
  JobsByTime wanted;
  JobsByTime background;
  std::deque<JobId> plan;  // This round's matching; may name jobs that have gone since.
  int reads_this_round = 0;
  bool is_in_long_run = false;  // Its latest transfer was part of a run of several jobs.

  [[nodiscard]] bool has_unhurried_jobs() const { return !wanted.empty() || !background.empty(); }
  [[nodiscard]] bool is_empty() const {
    return current == nullptr && !has_unhurried_jobs() && startup_reads.empty();
  }
};

// The deadline policy's jobs, and which of them each disk could do next. Only the first job of a
// run is on offer, and it sleeps until its reader is near or its deadline is.
class JobQueues {
 public:
  explicit JobQueues(const Policy& policy) : policy_(policy), queues_(policy.settings().disks) {}

  void add(Job job);
  void reschedule(JobId job, Urgency urgency);
  void remove(JobId job);
  void add_disk() { queues_.emplace_back(); }
  // Wakes the jobs whose time has come, and returns when that of the next will.
  std::optional<TimePoint> wake(const ReadAhead& read_ahead, TimePoint now);

  // Makes it the disk's current job. Returns whether that begins a read.
  bool take(PendingJob& pending, DiskId disk);
  // The disk's current job is issued up to `end`. If that is all, the disk goes on with its run.
  void advance(DiskId disk, std::uint32_t end);
  // Offers the rest of the disk's current run to all its replicas again.
  void release(DiskId disk);

  [[nodiscard]] bool is_empty() const { return jobs_.empty(); }
  [[nodiscard]] DiskQueue& of(DiskId disk) { return queues_[index_of(disk)]; }
  [[nodiscard]] const DiskQueue& of(DiskId disk) const { return queues_[index_of(disk)]; }
  // These three give null if there is none.
  [[nodiscard]] PendingJob* next_planned(DiskId disk);
  [[nodiscard]] PendingJob* next_startup_read(DiskId disk, TimePoint now) const;
  [[nodiscard]] PendingJob* next_unplanned(DiskId disk, TimePoint now) const;

  // The run that the job would begin now.
  [[nodiscard]] Run run_of(const PendingJob& pending) const;
  // As they would be if each began at the last safe moment.
  [[nodiscard]] std::vector<ComingRead> coming_reads(TimePoint due_by, Duration reach) const;
  // When the disk should be through with its current run.
  [[nodiscard]] TimePoint run_end(DiskId disk, TimePoint now) const;
  // From when it can be given another transfer: shortly before those in flight end.
  [[nodiscard]] TimePoint room_at(DiskId disk, TimePoint now) const;
  [[nodiscard]] bool has_room(DiskId disk, TimePoint now) const;
  // A failing or slow disk does not, while enough better replicas exist.
  [[nodiscard]] bool suits(const Job& job, DiskId disk, TimePoint now) const;
  // The deadline, or for background work the time by which viewers go before it.
  [[nodiscard]] static TimePoint rank_of(const Job& job, TimePoint now);

 private:
  [[nodiscard]] PendingJob* most_urgent(const JobsByTime& jobs, DiskId disk, TimePoint now) const;
  [[nodiscard]] Run run_at(const PendingJob& pending, TimePoint start, Duration reach) const;
  [[nodiscard]] bool is_within_budget(const PendingJob& pending, DiskId disk) const;
  [[nodiscard]] bool sleeps(const PendingJob& pending) const;
  [[nodiscard]] JobsByTime& queue_for(const PendingJob& pending, DiskId disk);
  // Whatever decides a job's queue may change only between these two. They pass over null.
  void dequeue(PendingJob* pending);
  void enqueue(PendingJob* pending);
  void requeue(PendingJob* pending);

  const Policy& policy_;
  std::unordered_map<JobId, PendingJob> jobs_;
  JobsByPosition positions_;
  std::vector<DiskQueue> queues_;
  SleepingJobs asleep_by_want_;
  SleepingJobs asleep_by_deadline_;
  // As of the latest wake().
  TimePoint now_;
  ReadAhead read_ahead_;
};

}  // namespace stripecast::scheduler
