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
#include "storage/engine/block_writes.hpp"

namespace stripecast::storage {

struct EngineSettings {
  scheduler::PolicyKind policy = scheduler::PolicyKind::kDeadline;
  std::optional<scheduler::Duration> round;
  std::optional<int> disk_budget;
  std::uint64_t cache_bytes = std::uint64_t{1} << 30;
  IoQueueFactory make_queue = make_best_queue;
};

struct EngineStats {
  DispatchStats dispatch;
  std::uint64_t cache_bytes = 0;
  std::uint64_t cache_limit = 0;
};

// Ingest and export are due this long after they ask: viewers go first, yet they never starve.
inline constexpr std::chrono::seconds kBackgroundPatience{10};

// The thread that runs the scheduler, the cache and the disks' queue. Any thread may call it; the
// calls return at once, and their handlers run on the engine's thread, which they must not block.
class Engine {
 public:
  Engine(const std::filesystem::path& library, const DiskSet& disks, std::uint32_t block_size,
         const EngineSettings& settings);
  Engine(const Engine&) = delete;
  Engine& operator=(const Engine&) = delete;
  ~Engine();

  [[nodiscard]] const EngineSettings& settings() const { return settings_; }
  [[nodiscard]] std::uint32_t block_size() const { return block_size_; }

  [[nodiscard]] ReaderId new_reader() { return ReaderId{++readers_made_}; }
  // Replaces the reader's last demand. A handler that has not been called by then never is.
  void read(ReaderId reader, Demand demand, DeliveryHandler handler);
  void leave(ReaderId reader);
  void write(scheduler::Copy slot, std::shared_ptr<Buffer> buffer, std::uint32_t bytes,
             WriteHandler handler);
  void report(std::function<void(EngineStats)> handler);

  // Ends the thread; no handler runs after this. Later calls are ignored.
  void stop();

 private:
  void post(std::function<void()> message);
  void ring() const;
  void run(const std::stop_token& stop);
  void read_mail();
  void sleep_until(std::optional<scheduler::TimePoint> wake) const;
  [[nodiscard]] std::vector<Piece> locate(BlobId blob, std::uint64_t block);

  const DiskSet& disks_;
  EngineSettings settings_;
  std::uint32_t block_size_;
  std::atomic<std::uint64_t> readers_made_ = 0;

  Descriptor bell_;
  std::mutex mail_mutex_;
  std::vector<std::function<void()>> mail_;

  Catalog catalog_;
  std::shared_ptr<BlockMemory> memory_;
  Dispatcher dispatcher_;
  BlockCache cache_;
  BlockWrites writes_;
  std::jthread thread_;
};

}  // namespace stripecast::storage
