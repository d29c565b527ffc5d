#pragma once

#include "scheduler/admission/backlog.hpp"
#include "scheduler/policies/policy_kind.hpp"
#include "storage/engine/admission_controller.hpp"
#include "storage/engine/disk_reader.hpp"
#include "storage/engine/disk_table.hpp"
#include "storage/engine/extent_meter.hpp"
#include "storage/engine/origin_reader.hpp"
#include "storage/engine/piece_transfers.hpp"
#include "storage/engine/rate_meter.hpp"
#include "storage/format/library_settings.hpp"

namespace stripecast::storage {

struct EngineSettings {
  scheduler::PolicyKind policy = scheduler::PolicyKind::kDeadline;
  std::optional<scheduler::Duration> round;
  std::optional<int> disk_budget;
  std::uint64_t cache_bytes = std::uint64_t{1} << 30;
  bool is_greedy = false;
  std::size_t reserve_disks = 0;
  scheduler::Duration hang_time =
      std::chrono::seconds(5);  // Stuck for this long, a disk has failed.
};

// Every decision about reading and writing: what readers want, the cache, admission, the rounds and
// the disks' health. It is a state machine with no thread, clock or system call. Its host, which is
// an EngineThread or a simulation, reports events, calls act(), and carries out what that returns.
// Handlers are called from within these calls, and must not call the engine.
class Engine {
 public:
  using TimePoint = scheduler::TimePoint;

  // With `has_origin`, a block that the disks cannot give is fetched.
  Engine(const LibrarySettings& library, const EngineSettings& settings, BufferPool& memory,
         bool has_origin);

  [[nodiscard]] AdmissionController& admission() { return admission_; }

  // Replaces the reader's last demand, whose handler is dropped if it has not been called. A reader
  // that is not waiting gives none.
  void read(ReaderId reader, const Demand& demand, DeliveryHandler handler);
  void leave(ReaderId reader);
  // Writes the memory as the piece. Without any, it reads the piece and verifies it.
  void write_or_verify(Piece piece, AlignedMemory memory, TimePoint deadline,
                       TransferHandler handler);
  void finish_transfer(const DiskResult& result, TimePoint now);
  void finish_fetch(CacheKey key, const std::optional<FetchFailure>& failure, TimePoint now);
  void finish_lookups(std::vector<Lookup> lookups);
  void set_disk(DiskId disk, const DiskStatus& status);
  // Gives the disk a fresh start, and looks again where the pieces of all wanted blocks are.
  void reset_disk(DiskId disk);
  // The block has other pieces now. The old ones are not read after this.
  void relocate(BlobId blob, std::uint64_t block);

  // While it is, newcomers leave a share of the disks' time to repair.
  void set_repairing(bool is_repairing) { is_repairing_ = is_repairing; }

  [[nodiscard]] EngineActions act(TimePoint now);
  void update_admission(TimePoint now);

  [[nodiscard]] std::set<BlockAddress> take_damaged() { return disk_reader_.take_damaged(); }
  [[nodiscard]] std::set<BlockAddress> take_fetched() { return origin_reader_.take_fetched(); }
  [[nodiscard]] const scheduler::PolicyCounters& counters() const { return policy_->counters(); }
  [[nodiscard]] const std::optional<BottleneckStats>& bottleneck() const {
    return dispatch_.bottleneck;
  }
  [[nodiscard]] EngineStats stats() const;

 private:
  struct InFlight {
    scheduler::Transfer transfer;
    bool is_for_cache = false;
  };

  [[nodiscard]] CacheEntry& entry_for(ReaderId reader, const Demand& demand, std::uint64_t block);
  [[nodiscard]] CacheKey claim(ReaderId reader, const Demand& demand, const WantedBlock& want);
  // Refreshes the blocks that it no longer claims.
  void set_reader(ReaderId id, DemandTable::Reader reader);
  // Asks where the block's pieces are. Until the answer comes, only the `trusted` ones are read.
  void locate(CacheEntry& entry, std::vector<Piece> trusted = {}, bool is_for_viewer = false);
  void set_pieces(CacheEntry& entry, std::vector<Piece> pieces);
  // For when a disk has come or gone.
  void relocate_wanted_blocks();
  // Answers those who wait for the entry, if there is one, and refreshes it.
  void deliver(CacheEntry* entry);
  // Empty while there is hope.
  [[nodiscard]] std::optional<Delivery> delivery_at(const CacheEntry& entry,
                                                    std::uint32_t offset) const;
  // Brings the entry's job, memory and rank in line with its demand, and may erase it.
  void refresh(CacheEntry& entry);
  void refresh_all(std::span<const CacheKey> keys);
  void erase(CacheEntry& entry);

  // Where the usual reserve would not hold a read for each disk: the share of the cache that it
  // lacks.
  [[nodiscard]] double extra_reserve() const;
  // As read_ahead_for() takes it.
  [[nodiscard]] double spare_share(TimePoint now);

  void check_disks(TimePoint now, EngineActions& actions);
  void allocate_memory(TimePoint now);
  // Returns whether the job still stands, and has a buffer to read into.
  [[nodiscard]] bool find_memory_for(scheduler::JobId job, bool cannot_wait, TimePoint now);
  void start_transfers(TimePoint now, EngineActions& actions);
  void note_round(const scheduler::Decision& decision, TimePoint now);

  LibrarySettings library_;
  EngineSettings settings_;

  bool has_origin_;
  std::unique_ptr<scheduler::Policy> policy_;
  AdmissionController admission_;
  BlockCache cache_;
  DemandTable demands_;
  DiskTable disks_{*policy_};
  DiskReader disk_reader_{*policy_, cache_};
  OriginReader origin_reader_{cache_, library_.block_size};
  PieceTransfers piece_transfers_{*policy_};
  std::map<scheduler::TransferId, InFlight> in_flight_;
  std::vector<Lookup> lookups_;
  std::uint64_t lookups_made_ = 0;
  bool is_repairing_ = false;
  RateMeter background_bytes_;
  TimePoint next_admission_update_;
  ExtentMeter extents_{library_.extent_length()};
  TimePoint out_of_memory_until_;
  scheduler::BacklogForecaster backlog_{library_.block_size, library_.redundancy.needed};
  scheduler::Duration max_reach_ = scheduler::Duration::max();
  DispatchStats dispatch_;
};

}  // namespace stripecast::storage
