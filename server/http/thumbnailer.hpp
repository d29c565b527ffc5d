#pragma once

#include <functional>
#include <list>
#include <map>
#include <mutex>
#include <optional>
#include <string>

#include "server/net/blocking_pool.hpp"
#include "support/semaphore.hpp"

namespace stripecast::server {

// Makes thumbnails away from the network threads, a few at a time, and remembers the latest.
class Thumbnailer {
 public:
  Thumbnailer();

  [[nodiscard]] std::optional<std::string> find_cached(const std::string& key);
  // To be held from before a thumbnail's video is read until it is made. Null if too many are.
  [[nodiscard]] Semaphore::Permit try_reserve() const { return permits_.try_acquire(); }
  // Runs `work` on another thread, and gives or throws what it does.
  [[nodiscard]] Task<std::string> make(std::string key, std::function<std::string()> work);
  void stop();

 private:
  void add_to_cache(const std::string& key, const std::string& jpeg);

  Semaphore permits_;
  std::mutex mutex_;
  std::map<std::string, std::string> jpegs_;
  std::list<std::string> oldest_first_;
  std::size_t bytes_ = 0;
  BlockingPool workers_;
};

}  // namespace stripecast::server
