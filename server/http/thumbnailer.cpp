#include "server/http/thumbnailer.hpp"

namespace stripecast::server {
namespace {

constexpr std::size_t kWorkers = 2;
constexpr std::size_t kMaxWaiting = 64;
constexpr std::size_t kMaxCachedBytes = 16 << 20;

}  // namespace

Thumbnailer::Thumbnailer() : permits_(kMaxWaiting), workers_(kWorkers) {}

std::optional<std::string> Thumbnailer::find_cached(const std::string& key) {
  const std::scoped_lock lock(mutex_);
  const auto found = jpegs_.find(key);
  return found == jpegs_.end() ? std::nullopt : std::optional(found->second);
}

Task<std::string> Thumbnailer::make(std::string key, std::function<std::string()> work) {
  std::function<std::string()> task = [this, key, work = std::move(work)] {
    const auto made_meanwhile = find_cached(key);
    return made_meanwhile ? *made_meanwhile : work();
  };
  std::string jpeg = co_await workers_.ask(std::move(task));
  add_to_cache(key, jpeg);
  co_return jpeg;
}

void Thumbnailer::stop() { workers_.stop(); }

void Thumbnailer::add_to_cache(const std::string& key, const std::string& jpeg) {
  const std::scoped_lock lock(mutex_);
  if (!jpegs_.emplace(key, jpeg).second) return;
  oldest_first_.push_back(key);
  for (bytes_ += jpeg.size(); bytes_ > kMaxCachedBytes; oldest_first_.pop_front()) {
    bytes_ -= jpegs_.extract(oldest_first_.front()).mapped().size();
  }
}

}  // namespace stripecast::server
