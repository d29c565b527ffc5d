#pragma once

#include <functional>
#include <list>
#include <map>
#include <memory>
#include <mutex>
#include <optional>
#include <string>

#include "server/net/side_threads.hpp"

namespace stripecast::server {

// Makes thumbnails away from the network threads, a few at a time, and remembers the latest.
class Thumbnailer {
 public:
  Thumbnailer();

  [[nodiscard]] std::optional<std::string> recall(const std::string& key);
  // To be held from before a thumbnail's video is read until it is made. Null if too many are.
  [[nodiscard]] std::shared_ptr<const void> take_turn();
  // Runs `work` on another thread, and gives or throws what it does.
  [[nodiscard]] Task<std::string> make(std::string key, std::function<std::string()> work);
  void stop();

 private:
  void remember(const std::string& key, const std::string& jpeg);

  std::shared_ptr<const int> turns_ = std::make_shared<int>();
  std::mutex mutex_;
  std::map<std::string, std::string> jpegs_;
  std::list<std::string> oldest_first_;
  std::size_t bytes_ = 0;
  SideThreads workers_;
};

}  // namespace stripecast::server
