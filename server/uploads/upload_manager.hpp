#pragma once

#include <list>

#include "server/net/blocking_pool.hpp"
#include "server/uploads/upload.hpp"
#include "server/uploads/upload_queue.hpp"

namespace stripecast::server {

struct UploadLimits {
  std::uint64_t bytes = std::uint64_t{64} << 30;
  Clock::duration time = std::chrono::hours(12);  // To convert and store one.
};

// Takes changes to the library from the network threads, and has them made on others.
class UploadManager {
 public:
  // Clears away the uploads of a server that was killed.
  UploadManager(std::filesystem::path library, LibraryClient& client, UploadLimits limits);

  [[nodiscard]] LibraryClient& client() const { return client_; }
  [[nodiscard]] const UploadLimits& limits() const { return limits_; }
  [[nodiscard]] UploadQueue& resumable() { return *resumable_; }
  [[nodiscard]] BlockingPool& for_short_work() { return short_work_; }
  [[nodiscard]] BlockingPool& for_conversions() { return conversions_; }

  // Null if too many are under way.
  [[nodiscard]] std::shared_ptr<Upload> begin_upload(std::string name);
  [[nodiscard]] std::vector<std::shared_ptr<Upload>> uploads();
  // Cancels the uploads, and ends its threads.
  void stop();

 private:
  std::filesystem::path library_;
  LibraryClient& client_;
  UploadLimits limits_;
  std::mutex mutex_;
  std::list<std::weak_ptr<Upload>> uploads_;
  std::uint64_t uploads_begun_ = 0;
  BlockingPool short_work_{4};
  BlockingPool conversions_{2};
  std::optional<UploadQueue> resumable_;
};

}  // namespace stripecast::server
