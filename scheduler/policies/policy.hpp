#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include "scheduler/cache/read_ahead.hpp"
#include "scheduler/disks/disk_model.hpp"
#include "scheduler/job.hpp"
#include "scheduler/matching/matching.hpp"

namespace stripecast::scheduler {

struct PolicySettings {
  std::size_t disks = 0;
  std::uint32_t block_size = 1 << 20;  // With parity, that of a piece.
  std::optional<Duration> round;
  std::optional<int> disk_budget;  // Most reads that a disk may start in a round.
  bool is_greedy = false;          // Leaves the max-flow out, to show what it adds.
};

// Why reads that were due could not be matched: these jobs need more than these disks can give.
struct Bottleneck {
  std::vector<DiskId> disks;
  std::vector<JobId> jobs;
};

// One of the most urgent reads of a round, for people to look at.
struct MatchedRead {
  JobId job{};
  std::vector<DiskId> replicas;
  std::vector<DiskId> chosen;
};

struct Decision {
  std::vector<Transfer> transfers;  // To issue now, in this order.
  std::vector<TransferId> stuck;    // Long overdue: worth asking another replica for.

  std::optional<Bottleneck> bottleneck;
  std::vector<MatchedRead> sample;  // Of a round now and then.
  std::optional<TimePoint> wake;    // When to decide again, if nothing else happens first.
};

struct PolicyCounters {
  std::uint64_t rounds = 0;
  std::uint64_t reads_matched = 0;
  std::uint64_t reads_between_rounds = 0;
  std::uint64_t reads_moved_by_flow = 0;  // Placed or moved, where the greedy pick fell short.
};

// A read for a viewer that is still to be issued. With parity it counts for each of its disks.
struct ComingRead {
  TimePoint deadline;
  int seeks = 0;
  std::uint64_t bytes = 0;
};

// Decides which disk does what, and when. The owner reports every event, then calls decide().
// A policy forgets a job once all of it is issued; later calls that name it do nothing.
class Policy {
 public:
  explicit Policy(const PolicySettings& settings);
  virtual ~Policy() = default;

  [[nodiscard]] JobId new_job_id() { return JobId{++jobs_made_}; }
  virtual void submit(Job job) = 0;
  virtual void reschedule(JobId job, Urgency urgency) = 0;
  // Transfers of the job that are in flight must still be finished.
  virtual void cancel(JobId job) = 0;
  void finish(const Transfer& transfer, Outcome outcome, TimePoint now);
  // A transfer of the latest decision cannot be made. Its job must be cancelled.
  virtual void withdraw(const Transfer& transfer);
  // These two mean something only to a policy that reads ahead.
  virtual void set_read_ahead(const ReadAhead& /*read_ahead*/) {}
  [[nodiscard]] virtual std::vector<ComingRead> coming_reads(TimePoint /*due_by*/,
                                                             Duration /*reach*/) const {
    return {};
  }
  [[nodiscard]] Decision decide(TimePoint now);

  // It gets the next id.
  virtual void add_disk();

  void clear_failures(DiskId id) { disks_[index_of(id)].clear_failures(); }

  [[nodiscard]] const PolicySettings& settings() const { return settings_; }
  [[nodiscard]] const PolicyCounters& counters() const { return counters_; }
  [[nodiscard]] const DiskModel& disk(DiskId id) const { return disks_[index_of(id)]; }
  [[nodiscard]] const DiskHealth& health(DiskId id) const { return disk(id).health(); }
  // Of a read of a whole block, with a seek.
  [[nodiscard]] Duration block_cost(DiskId id) const {
    return disk(id).costs(Direction::kRead).cost(settings_.block_size, true);
  }

 protected:
  // Calls issue() and wake_at() for what is to happen now and next.
  virtual void dispatch(TimePoint now) = 0;

  void issue(const Job& job, DiskId disk_id, ByteRange bytes, TimePoint now);
  void wake_at(TimePoint time);
  // Reports a bottleneck if some reads up to `due_tier` are unplaced. `jobs` has one for each read.
  [[nodiscard]] Matching match(std::span<const WantedRead> reads, std::span<const JobId> jobs,
                               std::span<const int> capacities, int due_tier, TimePoint now);
  [[nodiscard]] PolicyCounters& mutable_counters() { return counters_; }

 private:
  void take_sample(std::span<const WantedRead> reads, std::span<const JobId> jobs,
                   const Matching& matching, TimePoint now);

  PolicySettings settings_;
  std::vector<DiskModel> disks_;
  PolicyCounters counters_;
  Decision decision_;
  std::uint64_t jobs_made_ = 0;
  std::uint64_t transfers_issued_ = 0;
  TimePoint next_explanation_;
  TimePoint next_sample_;
};

}  // namespace stripecast::scheduler
