#include "server/http/thumbnailer.hpp"

#include <future>

#include "server/net/inbox.hpp"

namespace stripecast::server {
namespace {

constexpr std::size_t kWorkers = 2;
constexpr long kMostTurns = 64;
constexpr std::size_t kMostBytesRemembered = 16 << 20;

}  // namespace

Thumbnailer::Thumbnailer() : workers_(kWorkers) {}

std::optional<std::string> Thumbnailer::recall(const std::string& key) {
  const std::scoped_lock lock(mutex_);
  const auto found = jpegs_.find(key);
  return found == jpegs_.end() ? std::nullopt : std::optional(found->second);
}

std::shared_ptr<const void> Thumbnailer::take_turn() {
  return turns_.use_count() > kMostTurns ? nullptr : turns_;
}

Task<std::string> Thumbnailer::make(std::string key, std::function<std::string()> work) {
  const Executor executor = co_await asio::this_coro::executor;
  Inbox<bool> inbox(executor);
  std::packaged_task<std::string()> task([this, key, work = std::move(work)] {
    const auto made_meanwhile = recall(key);
    return made_meanwhile ? *made_meanwhile : work();
  });
  std::future<std::string> result = task.get_future();
  asio::post(workers_, [task = std::move(task), done = inbox.sender()]() mutable {
    task();
    done(true);
  });
  co_await inbox.receive(Clock::time_point::max());
  std::string jpeg = result.get();
  remember(key, jpeg);
  co_return jpeg;
}

void Thumbnailer::stop() {
  workers_.stop();
  workers_.join();
}

void Thumbnailer::remember(const std::string& key, const std::string& jpeg) {
  const std::scoped_lock lock(mutex_);
  if (!jpegs_.emplace(key, jpeg).second) return;
  oldest_first_.push_back(key);
  for (bytes_ += jpeg.size(); bytes_ > kMostBytesRemembered; oldest_first_.pop_front()) {
    bytes_ -= jpegs_.extract(oldest_first_.front()).mapped().size();
  }
}

}  // namespace stripecast::server
