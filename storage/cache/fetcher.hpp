#pragma once

#include <condition_variable>
#include <functional>
#include <map>
#include <mutex>
#include <set>
#include <thread>

#include "scheduler/cache/eviction_order.hpp"
#include "storage/cache/blocks/block_memory.hpp"
#include "storage/manifest.hpp"

namespace stripecast::storage {

// Fills the span with verified bytes of a blob, or throws. It blocks.
using BlockSource =
    std::function<void(BlobId blob, std::uint64_t offset, std::span<std::byte> bytes)>;

// Fetches whole blocks from a node's origin, many at once and the earliest deadline first.
class Fetcher {
 public:
  struct Order {
    BlobId blob{};
    std::uint64_t offset = 0;
    std::uint32_t bytes = 0;
    std::shared_ptr<Buffer> buffer;
    scheduler::TimePoint deadline;
  };

  struct Failure {
    std::string cause;
    bool may_pass = false;  // The store is away, and the block may well be in it.
  };

  struct Result {
    scheduler::CacheKey key{};
    std::optional<Failure> failure;
  };

  // `ring` is called, on any thread, when there are results.
  Fetcher(BlockSource source, std::function<void()> ring);

  void submit(scheduler::CacheKey key, Order order);
  // These two do nothing once the fetch has begun.
  void reschedule(scheduler::CacheKey key, scheduler::TimePoint deadline);
  bool cancel(scheduler::CacheKey key);

  [[nodiscard]] std::vector<Result> take_results();

 private:
  void work(const std::stop_token& stop);
  [[nodiscard]] std::optional<Failure> fetch(const Order& order) const;

  BlockSource source_;
  std::function<void()> ring_;
  std::mutex mutex_;
  std::condition_variable_any has_orders_;
  std::map<scheduler::CacheKey, Order> orders_;
  std::set<std::pair<scheduler::TimePoint, scheduler::CacheKey>> by_deadline_;
  std::vector<Result> results_;
  Failure outage_;
  scheduler::TimePoint outage_ends_;
  std::vector<std::jthread> threads_;
};

}  // namespace stripecast::storage
