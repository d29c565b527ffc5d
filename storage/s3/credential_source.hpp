#pragma once

#include <chrono>
#include <condition_variable>
#include <mutex>
#include <string>
#include <thread>

#include "storage/s3/account.hpp"

namespace stripecast::storage {

// Keeps the credentials that come from a profile fresh, on a thread of its own. Safe on any thread.
class CredentialSource {
 public:
  // It waits for the first ones.
  explicit CredentialSource(S3Account account);

  [[nodiscard]] S3Account current() const;
  // Why there are none.
  [[nodiscard]] std::string problem() const;
  // The store has rejected them. Returns whether others may come.
  bool request_renewal();

 private:
  // Returns how long it is until the next.
  [[nodiscard]] std::chrono::seconds renew(const std::stop_token& stop);
  void keep_renewing(const std::stop_token& stop, std::chrono::seconds pause);

  mutable std::mutex mutex_;
  std::condition_variable_any has_request_;
  S3Account account_;
  std::string problem_;
  bool is_requested_ = false;
  std::jthread thread_;
};

}  // namespace stripecast::storage
