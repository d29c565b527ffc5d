#pragma once

#include <boost/json/object.hpp>
#include <filesystem>
#include <mutex>
#include <thread>

#include "server/control/library_client.hpp"

namespace stripecast::server {

// The export that a server runs when it is asked to, one at a time. Safe on any thread.
class BackupJob {
 public:
  // `folder` is empty if the server has none for it.
  BackupJob(std::filesystem::path library, LibraryClient& client, std::filesystem::path folder);

  [[nodiscard]] bool has_folder() const { return !folder_.empty(); }
  // False if it is running already.
  [[nodiscard]] bool begin(bool prunes);
  // The state of the latest run, as in /api/export.
  [[nodiscard]] boost::json::object describe() const;
  // Cuts it short, and waits for that.
  void stop() { thread_ = {}; }

 private:
  void run(bool prunes, const std::stop_token& stop);
  void reset(std::string_view state);

  std::filesystem::path library_;
  LibraryClient& client_;
  std::filesystem::path folder_;
  mutable std::mutex mutex_;
  boost::json::object status_;
  std::jthread thread_;
};

}  // namespace stripecast::server
