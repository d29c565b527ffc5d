#pragma once

#include <atomic>
#include <optional>

#include "storage/s3/s3_client.hpp"

namespace stripecast::storage {

struct S3Object {
  std::string key;
  std::string etag;
  std::chrono::system_clock::time_point written;
};

// The few of S3's operations that we need. All throw StoreUnavailable, also if the bucket is gone.
class Bucket {
 public:
  Bucket(S3Account account, std::string name, std::stop_token stop)
      : client_(std::move(account), std::move(name), std::move(stop)) {}

  // Returns whether it was missing.
  bool make_if_missing();

  // Empty if there is no such object. `range` is as in the header, such as "0-99".
  [[nodiscard]] std::optional<S3Reply> get(const std::string& key, const std::string& range = "");
  // The same without waiting. `done` gets, on another thread, a function that returns or throws as
  // get() does.
  using Outcome = std::function<std::optional<S3Reply>()>;
  void start_get(const std::string& key, const std::string& range,
                 std::function<void(Outcome)> done);
  void put(const std::string& key, std::string_view bytes);
  // Only if the object has this tag; or, with none, if there is no object. Returns the new tag if
  // so.
  [[nodiscard]] std::optional<std::string> put_if(const std::string& key, std::string_view bytes,
                                                  const std::optional<std::string>& etag);
  void erase(const std::string& key, std::chrono::milliseconds retry_time = kWriteRetryTime);
  // Only if the object still has this tag, as far as the store supports that.
  void erase_if(const std::string& key, const std::string& etag);
  // Begins an upload in parts, and abandons it.
  void try_multipart(const std::string& key);

  // All pages, or none. It is no snapshot: what comes or goes meanwhile may be missed.
  [[nodiscard]] std::vector<S3Object> list(const std::string& prefix);

  // Writes one object, in parts if it is large. Unless it is finished, it leaves nothing.
  class Upload {
   public:
    Upload(Bucket& bucket, std::string key, std::uint64_t size)
        : bucket_(bucket), key_(std::move(key)), part_size_(part_size(size)) {}
    Upload(const Upload&) = delete;
    Upload& operator=(const Upload&) = delete;
    ~Upload();

    // S3 takes up to 10,000 parts of 5 MiB to 5 GiB. Throws if that is not enough.
    [[nodiscard]] static std::uint64_t part_size(std::uint64_t object_size);

    void append(std::string_view bytes);
    void finish();

   private:
    void send_part();

    Bucket& bucket_;
    std::string key_;
    std::uint64_t part_size_;
    std::string part_;
    std::string id_;  // Empty until there is a part, and once all is done.
    std::vector<std::string> etags_;
  };

 private:
  [[nodiscard]] S3Reply exchange(const S3Request& request);
  [[nodiscard]] S3Reply accept(S3Reply reply) const;
  S3Reply send(const S3Request& request);
  S3Reply must_send(const S3Request& request);

  // Returns the upload's id.
  [[nodiscard]] std::string begin_multipart(const std::string& key);
  // Sends it with If-Match.
  [[nodiscard]] S3Reply send_if_match(S3Request request, const std::string& etag);

  // The standard has quotes round a tag, but older Ceph compares them as a part of it.
  std::atomic<bool> quotes_tags_ = true;
  S3Client client_;
};

}  // namespace stripecast::storage
