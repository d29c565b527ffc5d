#include "storage/cache/fetcher.hpp"

#include "storage/io/waiting.hpp"
#include "storage/origin/s3/s3_client.hpp"

namespace stripecast::storage {
namespace {

constexpr std::size_t kThreads = 32;
// For this long after the store was found away, nobody else is made to wait for the same news.
constexpr std::chrono::seconds kOutageTime{1};

}  // namespace

Fetcher::Fetcher(BlockSource source, std::function<void()> ring)
    : source_(std::move(source)), ring_(std::move(ring)) {
  while (threads_.size() < kThreads)
    threads_.emplace_back([this](const std::stop_token& stop) { work(stop); });
}

void Fetcher::submit(scheduler::CacheKey key, Order order) {
  const std::scoped_lock lock(mutex_);
  by_deadline_.emplace(order.deadline, key);
  orders_.emplace(key, std::move(order));
  has_orders_.notify_one();
}

void Fetcher::reschedule(scheduler::CacheKey key, scheduler::TimePoint deadline) {
  const std::scoped_lock lock(mutex_);
  const auto order = orders_.find(key);
  if (order == orders_.end()) return;
  by_deadline_.erase({std::exchange(order->second.deadline, deadline), key});
  by_deadline_.emplace(deadline, key);
}

bool Fetcher::cancel(scheduler::CacheKey key) {
  const std::scoped_lock lock(mutex_);
  const auto order = orders_.extract(key);
  return order && by_deadline_.erase({order.mapped().deadline, key}) > 0;
}

std::vector<Fetcher::Result> Fetcher::take_results() {
  const std::scoped_lock lock(mutex_);
  return std::exchange(results_, {});
}

void Fetcher::work(const std::stop_token& stop) {
  ::pthread_setname_np(::pthread_self(), "fetcher");
  std::unique_lock lock(mutex_);
  while (has_orders_.wait(lock, stop, [this] { return !orders_.empty(); }) &&
         !stop.stop_requested()) {
    Result result{by_deadline_.extract(by_deadline_.begin()).value().second, outage_};
    const Order order = std::move(orders_.extract(result.key).mapped());
    if (Clock::now() >= outage_ends_) {
      lock.unlock();
      result.failure = fetch(order);
      lock.lock();
      if (result.failure && result.failure->may_pass)
        std::tie(outage_, outage_ends_) = std::pair(*result.failure, Clock::now() + kOutageTime);
    }
    results_.push_back(std::move(result));
    ring_();
  }
}

std::optional<Fetcher::Failure> Fetcher::fetch(const Order& order) const {
  try {
    source_(order.blob, order.offset, order.buffer->memory.first(order.bytes));
    return std::nullopt;
  } catch (const StoreUnavailable& error) {
    return Failure{error.what(), true};
  } catch (const std::exception& error) {
    return Failure{error.what()};
  }
}

}  // namespace stripecast::storage
