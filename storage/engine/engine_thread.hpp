#pragma once

#include <thread>

#include "storage/cache/block_memory.hpp"
#include "storage/catalog/catalog.hpp"
#include "storage/disks/disk_set.hpp"
#include "storage/engine/engine.hpp"
#include "storage/engine/lookup_thread.hpp"
#include "storage/io/message_queue.hpp"
#include "support/recent_peak.hpp"

namespace stripecast::storage {

// How long after it is asked for other work is due. Viewers go first, yet none of it starves.
inline constexpr std::chrono::seconds kRepairSlack{25};
inline constexpr std::chrono::seconds kIngestSlack{30};
inline constexpr std::chrono::seconds kScrubSlack{60};

// Starts to fill the span with verified bytes of a blob, and calls `done` on any thread, with null
// or the error.
using BlockSource =
    std::function<void(BlobId blob, std::uint64_t offset, std::span<std::byte> bytes,
                       std::function<void(std::exception_ptr)> done)>;

// Throws if it is too small.
void check_cache_size(std::uint64_t bytes, const LibrarySettings& library);

// The thread that joins the Engine to the clock, the catalog, the disks and the origin. Any thread
// may call it. The calls return at once, and their handlers run on this thread, which they must not
// block.
class EngineThread {
 public:
  EngineThread(Catalog catalog, DiskSet& disks, const EngineSettings& settings,
               const IoQueueFactory& make_queue, BlockSource origin);
  EngineThread(const EngineThread&) = delete;
  EngineThread& operator=(const EngineThread&) = delete;
  ~EngineThread() { stop(); }

  [[nodiscard]] const EngineSettings& settings() const { return settings_; }
  [[nodiscard]] std::uint32_t block_size() const { return library_.block_size; }
  [[nodiscard]] WantLimits want_limits() const {
    return {library_.block_size, extent_blocks_, reads_ahead(settings_.policy)};
  }
  void set_extent_blocks(std::uint32_t blocks) { extent_blocks_ = blocks; }
  [[nodiscard]] AdmissionController& admission() { return engine_.admission(); }
  [[nodiscard]] ReaderId new_reader() { return ReaderId{++readers_made_}; }

  // See Engine for what these mean.
  void read(ReaderId reader, Demand demand, DeliveryHandler handler);
  // From a reader that has its first block already. Unless it `lacks_some` of the others, this is
  // not worth waking the thread for.
  void read_ahead(ReaderId reader, Demand demand, bool lacks_some);
  void leave(ReaderId reader);
  void write(Piece piece, AlignedMemory memory, scheduler::Duration slack, TransferHandler handler);
  [[nodiscard]] bool is_writing() const { return writes_ > 0; }
  // Reads the piece from its disk and verifies it. The result is as for a TransferHandler.
  [[nodiscard]] std::future<int> check(Piece piece, scheduler::Duration slack);
  [[nodiscard]] std::future<void> relocate(std::vector<BlockAddress> blocks);
  [[nodiscard]] std::future<std::set<BlockAddress>> take_damaged();
  [[nodiscard]] std::future<std::set<BlockAddress>> take_fetched();
  // For a disk that has come or gone.
  void reset_disk(DiskId disk);
  void set_repairing(bool is_repairing);
  // From now on, the catalog may name pieces that another process has written.
  void expect_other_writer() { has_other_writer_ = true; }

  void report(std::function<void(EngineStats)> handler);
  // Ends the thread; no handler runs after this. Later calls are ignored.
  void stop();

 private:
  template <typename Task>
  [[nodiscard]] std::future<std::invoke_result_t<Task>> ask(Task task);
  void run(const std::stop_token& stop);
  void update_disk(DiskId id);
  void update_disks();
  void collect_results();
  // Returns when to call again.
  [[nodiscard]] std::optional<Clock::time_point> act();
  void start_fetch(const FetchRequest& fetch);
  // On the lookups' thread, since it waits for the disks.
  void open_files_of(std::span<const Lookup> answers);
  void log_bottleneck();

  DiskSet& disks_;
  LibrarySettings library_;
  EngineSettings settings_;
  BlockSource origin_;
  std::atomic<std::uint32_t> extent_blocks_ = library_.extent_length();
  std::atomic<std::uint64_t> readers_made_ = 0;
  std::atomic<std::size_t> writes_ = 0;  // That have been asked for, and have not ended.
  std::atomic<bool> has_other_writer_ = false;
  std::shared_ptr<MessageQueue> messages_ = std::make_shared<MessageQueue>();
  std::shared_ptr<BlockMemory> memory_;
  Engine engine_;
  std::unordered_map<scheduler::TransferId, DiskRequest> in_flight_;
  std::unique_ptr<IoQueue> io_;
  LookupThread lookups_;
  RecentPeak longest_turn_;
  Clock::time_point next_disk_update_;
  Clock::duration matching_time_{};
  Clock::duration longest_matching_time_{};
  // These spare the log a line for every error and every round.
  std::map<DiskId, Clock::time_point> errors_quiet_until_;
  Clock::time_point bottlenecks_quiet_until_;
  std::jthread thread_;
};

// The claim of one reader on the cache and the disks, which ends with this object.
class ReaderClaim {
 public:
  explicit ReaderClaim(EngineThread& engine) : engine_(engine), id_(engine.new_reader()) {}
  ReaderClaim(const ReaderClaim&) = delete;
  ReaderClaim& operator=(const ReaderClaim&) = delete;
  ~ReaderClaim() { engine_.leave(id_); }

  [[nodiscard]] ReaderId id() const { return id_; }

 private:
  EngineThread& engine_;
  ReaderId id_;
};

}  // namespace stripecast::storage
