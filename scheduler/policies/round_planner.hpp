#pragma once

#include <functional>

#include "scheduler/policies/job_queues.hpp"

namespace stripecast::scheduler {

// Runs the deadline policy's rounds: matches the wanted runs to the disks' time, most urgent first,
// and leaves each disk a plan.
class RoundPlanner {
 public:
  // There is a job for each read, and a capacity for each disk.
  using MatchFunction =
      std::function<Matching(std::span<const WantedRead> reads, std::span<const JobId> jobs,
                             std::span<const int> capacities)>;

  RoundPlanner(const Policy& policy, JobQueues& queues) : policy_(policy), queues_(queues) {}

  [[nodiscard]] bool is_round_due(TimePoint now);
  void run_round(TimePoint now, const MatchFunction& match);
  [[nodiscard]] TimePoint round_end() const { return round_end_; }

 private:
  // It has all that a round needs of its job, which lies somewhere else in memory.
  struct Candidate {
    TimePoint rank;
    TimePoint deadline;
    JobId job{};
    int needed = 1;
    std::uint32_t run_bytes = 0;
    std::uint32_t first_choice = 0;  // In the round's lists of replicas.
    std::uint32_t choices = 0;
  };
  struct Round {
    std::vector<Candidate> candidates;
    // These go together, with an entry for each replica that a candidate may be read from.
    std::vector<DiskId> choices;
    std::vector<Duration> times;
    std::vector<std::uint64_t> positions;
  };
  struct Planned {
    TimePoint deadline;
    JobId job{};
    std::uint64_t position = 0;
  };

  [[nodiscard]] std::size_t disks() const { return policy_.settings().disks; }
  [[nodiscard]] bool has_fixed_rounds() const;
  [[nodiscard]] Duration read_cost(DiskId disk, std::uint32_t bytes) const;
  [[nodiscard]] Duration round_length(std::uint32_t read_bytes) const;
  [[nodiscard]] Round gather(TimePoint now) const;
  // Asking whether a disk suits a job takes time, and a healthy one suits all.
  [[nodiscard]] std::vector<bool> find_healthy_disks() const;
  void add_candidate(const PendingJob& pending, const std::vector<bool>& is_healthy, TimePoint now,
                     Round& round) const;
  [[nodiscard]] int capacity(DiskId disk, Duration full_read, std::size_t candidates,
                             TimePoint now) const;
  void make_plans(const Round& round, const Matching& matching);
  void make_plan(DiskId disk, std::span<Planned> batch);

  const Policy& policy_;
  JobQueues& queues_;
  std::uint64_t rounds_ = 0;
  TimePoint round_end_;
  TimePoint earliest_round_end_;
};

}  // namespace stripecast::scheduler
