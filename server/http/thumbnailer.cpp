#include "server/http/thumbnailer.hpp"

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
  const auto jpeg = std::make_shared<std::string>();
  std::function<void()> task = [this, key, jpeg, work = std::move(work)] {
    const auto made_meanwhile = recall(key);
    *jpeg = made_meanwhile ? *made_meanwhile : work();
  };
  co_await workers_.run(std::move(task));
  remember(key, *jpeg);
  co_return std::move(*jpeg);
}

void Thumbnailer::stop() { workers_.stop(); }

void Thumbnailer::remember(const std::string& key, const std::string& jpeg) {
  const std::scoped_lock lock(mutex_);
  if (!jpegs_.emplace(key, jpeg).second) return;
  oldest_first_.push_back(key);
  for (bytes_ += jpeg.size(); bytes_ > kMostBytesRemembered; oldest_first_.pop_front()) {
    bytes_ -= jpegs_.extract(oldest_first_.front()).mapped().size();
  }
}

}  // namespace stripecast::server
