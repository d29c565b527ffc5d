#pragma once

#include <chrono>
#include <map>
#include <string>
#include <vector>

#include "storage/s3/credential_source.hpp"
#include "storage/s3/curl_thread.hpp"
#include "storage/s3/signature.hpp"
#include "support/error.hpp"

namespace stripecast::storage {

// The store cannot be reached, or will not deal with us. That says nothing of what it holds.
using StoreUnavailable = ErrorOfKind<ErrorKind::kUnavailable>;

// It is only that one object that we may not have.
struct ObjectRefused : StoreUnavailable {
  using StoreUnavailable::StoreUnavailable;
};

// How long a request is tried again and again.
inline constexpr std::chrono::seconds kReadRetryTime{2};
inline constexpr std::chrono::seconds kWriteRetryTime{20};

struct S3Request {
  std::string method;
  std::string key;  // Empty for the bucket itself.
  std::map<std::string, std::string> query;
  std::vector<std::string> headers;
  std::string_view body;
  std::chrono::milliseconds retry_time = kWriteRetryTime;
};

struct S3Reply {
  long status = 0;   // Zero if no whole reply came; the error is then libcurl's.
  std::string etag;  // Without its quotes.
  std::string body;
  std::string error;  // S3's code for it, such as NoSuchKey.
};

// Signs requests to one bucket, sends them through libcurl, and tries again with growing pauses
// where S3 asks for that. Safe on any thread.
class S3Client {
 public:
  S3Client(S3Account account, std::string bucket, std::stop_token stop);

  // `done` gets the last reply, on another thread, and should pass it to accept(). The request's
  // body must last until then.
  void start(S3Request request, std::function<void(S3Reply)> done);
  // Returns a success, a 404 or a 412. Anything else throws StoreUnavailable.
  [[nodiscard]] S3Reply accept(S3Reply reply) const;

  [[nodiscard]] const std::string& bucket() const { return bucket_; }
  [[nodiscard]] const std::string& region() const { return account_.region; }

 private:
  struct Call;

  static int watch_silence(void* context, std::int64_t to_receive, std::int64_t received,
                           std::int64_t to_send, std::int64_t sent);
  void try_once(const std::shared_ptr<Call>& call, Clock::time_point when);
  void finish_try(const std::shared_ptr<Call>& call, void* curl, int code);
  [[nodiscard]] std::string url_of(const S3Request& request) const;
  [[nodiscard]] std::string explain(const S3Reply& reply) const;

  S3Account account_;  // Without its credentials, which may change.
  CredentialSource credentials_;
  std::string bucket_;
  std::string bucket_url_;
  std::stop_token stop_;
  CurlThread curl_{stop_};
};

}  // namespace stripecast::storage
