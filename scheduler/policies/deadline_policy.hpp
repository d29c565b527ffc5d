#pragma once

#include <deque>
#include <optional>
#include <set>
#include <unordered_map>
#include <utility>
#include <vector>

#include "scheduler/matching/matching.hpp"
#include "scheduler/policy.hpp"

namespace stripecast::scheduler {

// Matching, made to win on real disks. Each round matches the wanted blocks to the disks' time,
// most urgent first. Jobs reach a disk in short slices, just in time, so that a newcomer's rush can
// cut in; and no disk idles while it holds a wanted block. docs/scheduling.md gives the reasons.
class DeadlinePolicy final : public Policy {
 public:
  explicit DeadlinePolicy(const PolicySettings& settings);

  void submit(Job job) override;
  void reschedule(JobId job, Urgency urgency) override;
  void cancel(JobId job) override;
  void add_disk() override;

 private:
  using JobsByDeadline = std::set<std::pair<TimePoint, JobId>>;

  // A copy that costs this many times the best one's is used only if it meets the deadline.
  static constexpr int kSlowFactor = 3;

  struct Pending {
    Job job;  // Its bytes shrink as they are issued.
    std::optional<DiskId> taken_by;
    std::optional<DiskId> begun_on;

    [[nodiscard]] bool is_rush() const { return job.bytes.begin < job.urgency.rush_end; }
  };

  struct Lane {
    std::optional<JobId> current;
    JobsByDeadline rushes;  // Both hold the jobs with a copy here that no disk has taken.
    JobsByDeadline wanted;
    std::deque<JobId> plan;  // This round's matching; may name jobs that have gone since.
    int reads_this_round = 0;
  };

  struct Planned {
    TimePoint deadline;
    JobId job{};
    std::uint64_t position = 0;
  };

  void dispatch(TimePoint now) override;

  // In deadline_rounds.cpp.

  void run_round(TimePoint now);
  [[nodiscard]] bool is_round_due(TimePoint now);
  [[nodiscard]] bool has_fixed_rounds() const;
  [[nodiscard]] Duration round_length() const;
  [[nodiscard]] Duration block_cost(DiskId disk_id) const;
  [[nodiscard]] int capacity(DiskId disk_id, TimePoint now) const;
  void make_plan(DiskId disk_id, std::vector<Planned> batch);

  void feed(DiskId disk_id, TimePoint now);
  void advance(Pending& pending, DiskId disk_id, TimePoint now);
  [[nodiscard]] std::optional<DiskId> idle_helper(const Pending& pending, DiskId disk_id,
                                                  TimePoint now) const;
  [[nodiscard]] bool has_room(DiskId disk_id, TimePoint now) const;
  [[nodiscard]] Pending* pick(DiskId disk_id, TimePoint now);
  [[nodiscard]] Pending* next_planned(DiskId disk_id);
  [[nodiscard]] Pending* most_urgent(const JobsByDeadline& jobs, DiskId disk_id, TimePoint now);
  [[nodiscard]] bool suits(const Job& job, DiskId disk_id, TimePoint now) const;
  [[nodiscard]] bool is_within_budget(const Pending& pending, DiskId disk_id) const;
  [[nodiscard]] ByteRange next_slice(const Pending& pending, DiskId disk_id) const;
  [[nodiscard]] Duration cost(const Job& job, const Copy& copy) const;
  [[nodiscard]] static const Copy* copy_on(const Job& job, DiskId disk_id);

  Pending* take(Pending& pending, DiskId disk_id, std::uint64_t& counter);
  void release(DiskId disk_id);
  void list(const Pending& pending);
  void unlist(const Pending& pending);
  [[nodiscard]] Lane& lane(DiskId disk_id) { return lanes_[index_of(disk_id)]; }

  std::unordered_map<JobId, Pending> jobs_;
  std::vector<Lane> lanes_;
  TimePoint round_end_;
  TimePoint earliest_round_end_;
};

}  // namespace stripecast::scheduler
