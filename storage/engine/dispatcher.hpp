#pragma once

#include <cstdint>
#include <filesystem>
#include <memory>
#include <optional>
#include <unordered_map>
#include <vector>

#include "scheduler/policy.hpp"
#include "storage/cache/block_memory.hpp"
#include "storage/disks/disk_set.hpp"
#include "storage/disks/io_queue.hpp"

namespace stripecast::storage {

enum class DiskState : std::uint8_t { kOk, kFailed, kMissing };

struct DiskStats {
  std::filesystem::path path;
  DiskState state = DiskState::kOk;
  std::uint64_t bytes_read = 0;
  std::uint64_t bytes_written = 0;
  std::uint64_t errors = 0;
  double seek_seconds = 0;
  double bytes_per_second = 0;
};

struct DispatchStats {
  scheduler::PolicyCounters counters;
  // Spent in decisions that ran a round.
  scheduler::Duration matching_time{};
  scheduler::Duration longest_matching_time{};
  std::vector<DiskStats> disks;
};

// Whoever submitted a job, told of its transfers. It may call the dispatcher from these.
class JobOwner {
 public:
  virtual ~JobOwner() = default;

  // Returns the block's memory, which is kept until the transfer is over.
  [[nodiscard]] virtual std::shared_ptr<Buffer> on_start(const scheduler::Transfer& transfer) = 0;
  // `error` is an errno value or zero. Returns it, or another if the bytes prove wrong.
  [[nodiscard]] virtual int on_finish(const scheduler::Transfer& transfer, int error) = 0;
  virtual void on_stuck(const scheduler::Transfer& transfer) = 0;
};

// Carries out a policy's decisions on the disks, and tells it how they went.
class Dispatcher {
 public:
  Dispatcher(const DiskSet& disks, std::unique_ptr<scheduler::Policy> policy,
             std::unique_ptr<IoQueue> queue);

  // Gives the job its id.
  scheduler::JobId submit(scheduler::Job job, JobOwner& owner);
  void reschedule(scheduler::JobId job, scheduler::Urgency urgency);
  void cancel(scheduler::JobId job);

  void collect_results();
  // Starts what is due, and returns when to call again if nothing else happens.
  [[nodiscard]] std::optional<scheduler::TimePoint> start_transfers();

  [[nodiscard]] bool is_idle() const { return in_flight_.empty(); }
  [[nodiscard]] bool is_stuck(DiskId disk) const;
  [[nodiscard]] DispatchStats stats() const;

 private:
  struct OpenJob {
    JobOwner* owner = nullptr;
    std::uint32_t end = 0;
  };
  struct InFlight {
    scheduler::Transfer transfer;
    JobOwner* owner = nullptr;
    std::shared_ptr<Buffer> buffer;
  };

  [[nodiscard]] scheduler::Decision decide();
  [[nodiscard]] IoRequest begin(const scheduler::Transfer& transfer);
  void record(const scheduler::Transfer& transfer, int error, scheduler::TimePoint now);

  const DiskSet& disks_;
  std::unique_ptr<scheduler::Policy> policy_;
  std::unordered_map<scheduler::JobId, OpenJob> jobs_;
  std::unordered_map<scheduler::TransferId, InFlight> in_flight_;
  std::unique_ptr<IoQueue> queue_;  // After the buffers that it borrows, so that it ends first.
  std::uint64_t jobs_submitted_ = 0;
  DispatchStats stats_;
  std::vector<scheduler::TimePoint> quiet_until_;  // Spares the log a line for every error.
};

}  // namespace stripecast::storage
