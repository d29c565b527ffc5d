#pragma once

#include <mutex>
#include <unordered_map>

#include "scheduler/admission/disk_time_budget.hpp"
#include "storage/format/manifest.hpp"

namespace stripecast::storage {

// Decides which newcomers are let in. It knows how much of each blob is in the cache or on its way
// there, since a newcomer to those blocks costs no disk time. It is the one part of the engine that
// other threads may call, so that a viewer gets its answer at once.
class AdmissionController {
 public:
  AdmissionController(std::uint32_t block_size, bool admits_everyone)
      : block_size_(block_size), admits_everyone_(admits_everyone) {}

  // For a view that plays the blob in `seconds`. Empty if the disks cannot carry it, unless it
  // `is_forced`.
  [[nodiscard]] std::optional<scheduler::ViewId> admit(const Blob& blob, double seconds,
                                                       bool is_forced, scheduler::TimePoint now);
  void switch_to(scheduler::ViewId view, const Blob& blob, double seconds);
  void leave(scheduler::ViewId view);
  [[nodiscard]] scheduler::DiskTimeBudget::Stats stats(scheduler::TimePoint now);

  // The rest is for the engine.
  void add_blocks(BlobId blob, int count);
  void add_readers(scheduler::ViewId view, int count);
  void note_block(scheduler::ViewId view, bool causes_read, scheduler::TimePoint needed_until);
  // Returns the first view that must wait.
  [[nodiscard]] std::optional<scheduler::ViewId> set_capacity(
      const scheduler::DiskCapacity& capacity, scheduler::TimePoint now);

 private:
  [[nodiscard]] scheduler::ReadRate rate_of(const Blob& blob, double seconds) const;

  std::uint32_t block_size_;
  bool admits_everyone_;
  std::mutex mutex_;
  scheduler::DiskTimeBudget budget_;
  std::unordered_map<BlobId, int> blocks_held_;
  std::unordered_map<BlobId, scheduler::TimePoint> last_admitted_;
  scheduler::TimePoint next_sweep_;
};

}  // namespace stripecast::storage
