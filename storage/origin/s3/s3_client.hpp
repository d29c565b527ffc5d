#pragma once

#include <chrono>
#include <map>
#include <memory>
#include <mutex>
#include <stdexcept>
#include <stop_token>
#include <string>
#include <vector>

#include "storage/origin/s3/signature.hpp"

namespace stripecast::storage {

// The store cannot be reached, or will not deal with us. That says nothing of what it holds.
class StoreUnavailable : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

// How long a request is tried again and again.
inline constexpr std::chrono::seconds kReadingPatience{2};
inline constexpr std::chrono::seconds kWritingPatience{20};

struct S3Request {
  std::string method;
  std::string key;  // Empty for the bucket itself.
  std::map<std::string, std::string> query;
  std::vector<std::string> headers;
  std::string_view body;
  std::chrono::milliseconds patience = kWritingPatience;
};

struct S3Reply {
  long status = 0;
  std::string etag;  // Without its quotes.
  std::string body;
  std::string error;  // S3's code for it, such as NoSuchKey.
};

// Signs requests to one bucket, sends them through libcurl, and tries again with growing pauses
// where S3 asks for that. Safe on any thread; its calls block.
class S3Client {
 public:
  S3Client(S3Account account, std::string bucket, std::stop_token stop);

  // Returns a success, a 404 or a 412. Anything else throws StoreUnavailable.
  S3Reply send(const S3Request& request);

  [[nodiscard]] const std::string& bucket() const { return bucket_; }
  [[nodiscard]] const std::string& region() const { return account_.region; }

 private:
  using Handle = std::unique_ptr<void, void (*)(void*)>;

  // The status is zero, and the error is libcurl's, if no whole reply came.
  [[nodiscard]] S3Reply send_once(const S3Request& request);
  [[nodiscard]] std::string url_of(const S3Request& request) const;
  [[nodiscard]] std::string explain(const S3Reply& reply) const;
  [[nodiscard]] Handle take_handle();

  S3Account account_;
  std::string bucket_;
  std::string bucket_url_;
  std::stop_token stop_;
  std::mutex mutex_;
  std::vector<Handle> idle_;  // Each keeps its connection.
};

}  // namespace stripecast::storage
