// How the deadline policy joins jobs into long reads and writes.
#pragma once

#include <boost/unordered/unordered_flat_map.hpp>
#include <map>
#include <vector>

#include "scheduler/job.hpp"

namespace stripecast::scheduler {

struct PendingJob {
  enum class Queue : std::uint8_t { kNone, kAsleep, kAwake };

  Job job;                     // What is left of it.
  std::vector<DiskId> takers;  // The disks whose current job it is. Only parity has several.
  std::optional<DiskId> last_taker;
  bool has_begun = false;
  std::uint64_t last_round = 0;  // That has had it as a candidate.
  Queue queue = Queue::kNone;
  // The jobs that lie right before and behind it, on all its disks.
  PendingJob* before = nullptr;
  PendingJob* behind = nullptr;
  int run_jobs = 0;  // From this one to the end of the run, once a disk has taken it.

  [[nodiscard]] bool is_startup_read() const { return job.bytes.begin < job.urgency.startup_end; }
  [[nodiscard]] bool is_open() const { return std::ssize(takers) < job.needed; }
  // It loses nothing by waiting for the job before it.
  [[nodiscard]] bool continues_run() const;
};

// Jobs that one disk does one after the other, with a single seek.
struct Run {
  int jobs = 0;
  std::uint32_t bytes = 0;
};

// A run takes in the jobs that are wanted by the one time, or due by the other.
struct RunLimits {
  TimePoint wanted_by;
  TimePoint due_by;
  std::uint32_t max_bytes = 0;
};

// About as far as the limits reach. It goes up to half as far again, or stops as much sooner, to
// cut the jobs that lie side by side into equal runs: a short rest would cost a seek of its own.
[[nodiscard]] Run run_from(const PendingJob& first, const RunLimits& limits);

// Finds the jobs that lie side by side, and links them.
class JobsByPosition {
 public:
  void add(PendingJob& pending);
  void remove(PendingJob& pending);

 private:
  using Jobs = std::multimap<std::pair<DiskId, std::uint64_t>, PendingJob*>;

  Jobs jobs_;  // By where each begins on the first of its disks.
  boost::unordered_flat_map<JobId, Jobs::iterator> places_;
};

}  // namespace stripecast::scheduler
