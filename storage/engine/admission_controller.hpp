#pragma once

#include <boost/unordered/unordered_flat_map.hpp>
#include <mutex>
#include <unordered_map>

#include "scheduler/admission/admission_budget.hpp"
#include "storage/format/manifest.hpp"

namespace stripecast::storage {

// What a view plays, and how.
struct Playback {
  const Blob& blob;
  double seconds = 0;
  scheduler::Duration player_buffer{};  // Until its readers say.
  std::uint64_t index_bytes = 0;        // Of another blob that it reads along.
  std::shared_ptr<const scheduler::RateProfile> rates;
};

// Decides which newcomers are let in. It knows how much of each blob is in the cache or on its way
// there, since a newcomer to those blocks costs no disk time. It is the one part of the engine that
// other threads may call, so that a viewer gets its answer at once.
class AdmissionController {
 public:
  AdmissionController(std::uint32_t block_size, bool admits_everyone)
      : block_size_(block_size), admits_everyone_(admits_everyone) {}

  // Empty if there is no room for it, unless it `is_forced`.
  [[nodiscard]] std::optional<scheduler::ViewId> admit(const Playback& playback, bool is_forced,
                                                       scheduler::TimePoint now);
  void switch_to(scheduler::ViewId view, const Playback& playback);
  // When its clip would have begun, had it been played straight through.
  void set_clip_start(scheduler::ViewId view, scheduler::TimePoint start, scheduler::TimePoint now);
  // In bytes a second, and infinite where no limit is known.
  void set_send_capacity(double network, double cpu);
  void set_outside_load(double disk_share, double bytes_per_second);
  void finish_reading(scheduler::ViewId view);
  void leave(scheduler::ViewId view);
  [[nodiscard]] scheduler::AdmissionBudget::Stats stats(scheduler::TimePoint now);

  // The rest is for the engine.
  void add_blocks(BlobId blob, int count);
  void add_readers(scheduler::ViewId view, int count);
  void set_player_buffer(scheduler::ViewId view, scheduler::Duration buffer);
  void note_block(scheduler::ViewId view, bool causes_read, scheduler::TimePoint needed_until);
  // Returns the first view that must wait.
  [[nodiscard]] std::optional<scheduler::ViewId> set_capacity(
      const scheduler::DiskCapacity& capacity, scheduler::TimePoint now);

 private:
  [[nodiscard]] scheduler::ReadRate rate_of(const Playback& playback) const;

  std::uint32_t block_size_;
  bool admits_everyone_;
  std::mutex mutex_;
  scheduler::AdmissionBudget budget_;
  boost::unordered_flat_map<BlobId, int> blocks_held_;
  std::unordered_map<BlobId, scheduler::TimePoint> last_admitted_;
  scheduler::TimePoint next_sweep_;
};

}  // namespace stripecast::storage
