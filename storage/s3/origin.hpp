#pragma once

#include <atomic>
#include <functional>
#include <mutex>
#include <set>
#include <span>

#include "storage/format/origin_manifest.hpp"
#include "storage/s3/bucket.hpp"
#include "storage/s3/stamp.hpp"

namespace stripecast::storage {

// For a conditional write that loses a race: how often it is made, and the pause after each loss.
inline constexpr int kWriteTries = 8;
void pause_after_lost_race(int tries);

// A blob on its way to the store. Unless it is finished, it leaves nothing.
class BlobUpload {
 public:
  BlobUpload(Bucket& bucket, std::string key, const Blob& blob);

  void append(std::string_view bytes);
  void finish();

 private:
  void send_chunk();

  Bucket::Upload upload_;
  BlobId blob_;
  std::uint64_t offset_ = 0;
  std::string chunk_;
};

// The library of record, in an S3 bucket. See docs/format.md. Safe on any thread. Its calls block,
// and throw StoreUnavailable.
class Origin {
 public:
  // Fills the whole span with a blob's next bytes, or throws.
  using ByteSource = std::function<void(std::span<std::byte>)>;

  // Throws for a URL that is not s3://BUCKET/PREFIX.
  explicit Origin(const std::string& url, std::stop_token stop = {},
                  S3Account account = S3Account::from_environment());

  [[nodiscard]] const std::string& url() const { return url_; }

  // Makes what is missing, and checks that the store can do what a library needs.
  void prepare();

  // Throws if the bucket has no library, or a newer one.
  [[nodiscard]] Stamp stamp() { return read_stamp().first; }
  // Tells the nodes that the manifests with these keys have changed.
  void announce(std::span<const std::string> keys);
  // The keys of those that have changed since that token. Empty if only a listing can tell.
  [[nodiscard]] std::optional<std::set<std::string>> changed_keys(const Stamp& stamp,
                                                                  std::string_view token) const;
  // Before the first edit or playlist, which a release that knows only format 1 would misread.
  void raise_format();

  [[nodiscard]] std::string key_of(std::string_view name) const;
  // The manifests' tags, by key.
  [[nodiscard]] std::map<std::string, std::string> list();
  [[nodiscard]] std::optional<OriginManifest> get(const std::string& key);
  // Several at a time. One that has gone has only its key. One that we may not read is left out.
  [[nodiscard]] std::vector<OriginManifest> get_all(std::span<const std::string> keys);
  // In place of the manifest with that tag, or of none. Empty if somebody else was first.
  [[nodiscard]] std::optional<OriginManifest> put(const Manifest& clip,
                                                  const std::optional<std::string>& etag);
  void erase(const std::string& key) { bucket_.erase(key); }
  // Unless it has been replaced meanwhile.
  void erase(const OriginManifest& manifest) { bucket_.erase_if(manifest.key, manifest.etag); }

  [[nodiscard]] BlobUpload upload(const Blob& blob) { return {bucket_, key_of(blob.id), blob}; }
  void write(const Blob& blob, const ByteSource& source);
  // Verified bytes, from the start of a chunk to the end of one or of the blob. It does not block:
  // `done` gets null or the error, on another thread.
  using ReadHandler = std::function<void(std::exception_ptr)>;
  void start_read(BlobId blob, std::uint64_t offset, std::span<std::byte> bytes, ReadHandler done) {
    try_read(blob, offset, bytes, std::move(done), 2);
  }
  // What cannot be erased now is left for the garbage collection.
  void erase_blobs(const Manifest& clip);
  void erase(BlobId blob) { bucket_.erase(key_of(blob)); }

  // With the time at which each was written.
  using BlobTimes = std::map<BlobId, std::chrono::system_clock::time_point>;
  [[nodiscard]] BlobTimes list_blobs() { return list_ids(prefix_ + "blobs/"); }
  // A mark says that a blob was found unused at that time.
  [[nodiscard]] BlobTimes list_marks() { return list_ids(prefix_ + "unused/"); }
  void mark_unused(BlobId blob) { bucket_.put(key_of(blob, "unused"), ""); }
  void clear_unused_mark(BlobId blob) { bucket_.erase(key_of(blob, "unused")); }

 private:
  [[nodiscard]] std::string key_of(BlobId blob, std::string_view folder = "blobs") const;
  void try_read(BlobId blob, std::uint64_t offset, std::span<std::byte> bytes, ReadHandler done,
                int tries);
  [[nodiscard]] std::optional<OriginManifest> decode(const std::string& key,
                                                     const std::optional<S3Reply>& object) const;
  // With its tag.
  [[nodiscard]] std::pair<Stamp, std::string> read_stamp();
  void change_stamp(const std::function<void(Stamp&)>& change);
  void log_once(const std::string& problem);
  [[nodiscard]] BlobTimes list_ids(const std::string& prefix);

  std::string url_;
  std::string prefix_;
  std::atomic<bool> is_away_ = false;  // The stamp could not be read the last time.
  std::mutex mutex_;
  std::map<std::string, Clock::time_point> quiet_until_;
  Bucket bucket_;
};

}  // namespace stripecast::storage
