#pragma once

#include <atomic>
#include <cstdint>
#include <filesystem>
#include <functional>
#include <memory>
#include <mutex>
#include <optional>
#include <thread>
#include <vector>

#include "scheduler/policy_kind.hpp"
#include "storage/cache/block_cache.hpp"
#include "storage/catalog/catalog.hpp"
#include "storage/engine/piece_transfers.hpp"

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
  IoQueueFactory make_queue = make_best_queue;
};

// How long after it is asked for other work is due. Viewers go first, yet none of it starves.
inline constexpr std::chrono::seconds kRepairPatience{25};
inline constexpr std::chrono::seconds kIngestPatience{30};
inline constexpr std::chrono::seconds kScrubPatience{60};

// The thread that runs the scheduler, the cache and the disks' queue. Any thread may call it; the
// calls return at once, and their handlers run on the engine's thread, which they must not block.
class Engine {
 public:
  Engine(Catalog catalog, DiskSet& disks, const LibrarySettings& library_settings,
         const EngineSettings& settings, BlockSource origin = nullptr);
  Engine(const Engine&) = delete;
  Engine& operator=(const Engine&) = delete;
  ~Engine();

  [[nodiscard]] const EngineSettings& settings() const { return settings_; }
  [[nodiscard]] std::uint32_t block_size() const { return block_size_; }

  [[nodiscard]] Gate& gate() { return gate_; }

  [[nodiscard]] ReaderId new_reader() { return ReaderId{++readers_made_}; }
  // Replaces the reader's last demand. A handler that has not been called by then never is.
  void read(ReaderId reader, Demand demand, DeliveryHandler handler);
  // The same from a reader that has its first block already. Unless it `lacks_some` of the others,
  // this is not worth waking the engine for.
  void read_ahead(ReaderId reader, Demand demand, bool lacks_some);
  void leave(ReaderId reader);

  void write(Piece piece, Pages pages, scheduler::Duration patience, TransferHandler handler);
  // Reads the piece from its disk and verifies it. The result is as for a TransferHandler.
  [[nodiscard]] std::future<int> check(Piece piece, scheduler::Duration patience);
  // The catalog has other pieces for these blocks. Once this is done, the old ones are not read.
  [[nodiscard]] std::future<void> relocate(std::vector<BlockAddress> blocks);
  // The blocks in which readers have met a bad piece since the last call.
  [[nodiscard]] std::future<std::vector<BlockAddress>> take_damage();

  // The blocks that have come from the origin since the last call.
  [[nodiscard]] std::future<std::vector<BlockAddress>> take_fetched();
  // A disk has come or gone. One that has come gets a fresh start.
  void notice(DiskId disk);
  void report(std::function<void(EngineStats)> handler);

  // Ends the thread; no handler runs after this. Later calls are ignored.
  void stop();

 private:
  template <typename Task>
  [[nodiscard]] std::future<std::invoke_result_t<Task>> ask(Task task);
  void transfer(scheduler::Direction direction, Piece piece, Pages pages,
                scheduler::Duration patience, TransferHandler handler);
  void post(std::function<void()> message, bool is_pressing = true);
  void ring() const;
  void run(const std::stop_token& stop);
  // Returns when to look again for mail that does not ring.
  [[nodiscard]] std::optional<scheduler::TimePoint> read_mail();
  void tell_the_gate();
  void sleep_until(std::optional<scheduler::TimePoint> wake) const;
  [[nodiscard]] std::vector<Piece> locate(BlobId blob, std::uint64_t block);

  DiskSet& disks_;
  EngineSettings settings_;
  std::uint32_t block_size_;
  Redundancy redundancy_;
  Gate gate_;
  scheduler::TimePoint next_telling_;
  std::atomic<std::uint64_t> readers_made_ = 0;

  Descriptor bell_;
  std::mutex mail_mutex_;
  std::vector<std::function<void()>> mail_;
  bool has_rung_ = false;
  bool will_look_ = false;  // Soon, whether or not the bell rings.

  Catalog catalog_;
  std::shared_ptr<BlockMemory> memory_;
  Dispatcher dispatcher_;
  std::unique_ptr<Fetcher> fetcher_;  // Null without an origin.
  BlockCache cache_;
  PieceTransfers transfers_;
  std::jthread thread_;
};

// The claim of one reader on the cache and the disks, which ends with this object.
class ReaderClaim {
 public:
  explicit ReaderClaim(Engine& engine) : engine_(engine), id_(engine.new_reader()) {}
  ReaderClaim(const ReaderClaim&) = delete;
  ReaderClaim& operator=(const ReaderClaim&) = delete;
  ~ReaderClaim() { engine_.leave(id_); }

  [[nodiscard]] ReaderId id() const { return id_; }

 private:
  Engine& engine_;
  ReaderId id_;
};

}  // namespace stripecast::storage
