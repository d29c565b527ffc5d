#include "storage/s3/origin.hpp"

#include <endian.h>
#include <fmt/format.h>
#include <spdlog/spdlog.h>

#include <cstring>
#include <thread>

#include "storage/format/blob_unavailable.hpp"
#include "storage/format/checksum.hpp"
#include "storage/format/journal.hpp"
#include "storage/format/library_settings.hpp"
#include "storage/io/waiting.hpp"
#include "storage/s3/store_probe.hpp"

namespace stripecast::storage {
namespace {

constexpr std::string_view kScheme = "s3://";

constexpr std::size_t kTrailerSize = 8;
// Of the journal record that holds a manifest. A change to it is a change of kOriginFormat.
constexpr std::uint32_t kManifestRecordFormat = 1;
constexpr std::size_t kMaxPrefix = 512;

// The bucket, and the prefix with a slash after it if there is one.
std::pair<std::string, std::string> split_origin(const std::string& url) {
  const std::string rest =
      url.starts_with(kScheme) ? url.substr(kScheme.size()) + (url.ends_with('/') ? "" : "/") : "";
  const std::string bucket = rest.substr(0, rest.find('/'));
  const auto has = [&rest](std::string_view part) { return rest.find(part) != std::string::npos; };
  if (bucket.size() < 3 ||
      bucket.find_first_not_of("abcdefghijklmnopqrstuvwxyz0123456789.-") != std::string::npos ||
      rest.size() > kMaxPrefix || has("//") || has("/./") || has("/../") ||
      std::ranges::any_of(rest, [](unsigned char each) { return each < ' '; })) {
    throw std::runtime_error(fmt::format("{:?} is not an origin such as s3://films/library", url));
  }
  return {bucket, rest.substr(bucket.size() + 1)};
}

// It follows each chunk, and also vouches for the chunk's place.
std::string trailer_of(std::span<const std::byte> chunk, BlobId blob, std::uint64_t offset) {
  const std::uint64_t trailer =
      htole64(checksum(chunk) + static_cast<std::uint64_t>(blob) + offset);
  return {reinterpret_cast<const char*>(&trailer), kTrailerSize};
}

std::uint64_t stored_size(std::uint64_t bytes) {
  return bytes + count_of(kChunkSize, bytes) * kTrailerSize;
}

bool verify_and_copy(std::string_view stored, BlobId blob, std::uint64_t offset,
                     std::span<std::byte> bytes) {
  if (stored.size() != stored_size(bytes.size())) return false;
  for (; !bytes.empty(); offset += kChunkSize) {
    const std::span chunk = bytes.first(std::min<std::size_t>(kChunkSize, bytes.size()));
    std::memcpy(chunk.data(), stored.data(), chunk.size());
    if (stored.substr(chunk.size(), kTrailerSize) != trailer_of(chunk, blob, offset)) return false;
    stored.remove_prefix(chunk.size() + kTrailerSize);
    bytes = bytes.subspan(chunk.size());
  }
  return true;
}

}  // namespace

// At random, so that the same two do not meet again.
void pause_after_lost_race(int tries) {
  const std::uint64_t longest = std::uint64_t{20} << tries;
  std::this_thread::sleep_for(
      std::chrono::milliseconds(longest / 2 + random_number() % (longest / 2)));
}

BlobUpload::BlobUpload(Bucket& bucket, std::string key, const Blob& blob)
    : upload_(bucket, std::move(key), stored_size(blob.bytes)), blob_(blob.id) {}

void BlobUpload::append(std::string_view bytes) {
  while (!bytes.empty()) {
    const std::string_view fitting = bytes.substr(0, kChunkSize - chunk_.size());
    chunk_ += fitting;
    bytes.remove_prefix(fitting.size());
    if (chunk_.size() == kChunkSize) send_chunk();
  }
}

void BlobUpload::finish() {
  if (!chunk_.empty()) send_chunk();
  upload_.finish();
}

void BlobUpload::send_chunk() {
  upload_.append(chunk_);
  upload_.append(trailer_of(std::as_bytes(std::span(chunk_)), blob_, offset_));
  offset_ += chunk_.size();
  chunk_.clear();
}

Origin::Origin(const std::string& url, std::stop_token stop, S3Account account)
    : url_(url),
      prefix_(split_origin(url).second),
      bucket_(std::move(account), split_origin(url).first, std::move(stop)) {}

void Origin::prepare() {
  if (bucket_.make_if_missing()) spdlog::info("made the bucket {}", split_origin(url_).first);
  const std::string key = prefix_ + "stamp";
  const bool is_new = !bucket_.get(key);
  if (!is_new) (void)stamp();
  for (const std::string& lack :
       probe_store(bucket_, fmt::format("{}probe/{:016x}", prefix_, random_number())))
    spdlog::warn("{}", lack);
  Stamp first;
  first.forget_changes();
  if (is_new) (void)bucket_.put_if(key, first.print(), std::nullopt);
}

std::pair<Stamp, std::string> Origin::read_stamp() try {
  const auto object = bucket_.get(prefix_ + "stamp");
  auto stamp = object ? Stamp::parse(object->body) : std::nullopt;
  if (!stamp) throw StoreUnavailable("there is no library at " + url_);
  if (stamp->format > kOriginFormat)
    throw NewerFormat("the library at " + url_, stamp->format, kOriginFormat);
  is_away_ = false;
  return {std::move(*stamp), object->etag};
} catch (const StoreUnavailable&) {
  is_away_ = true;
  throw;
}

void Origin::change_stamp(const std::function<void(Stamp&)>& change) {
  constexpr int kStampTries = 6;
  const std::string key = prefix_ + "stamp";
  for (int tries = 0;; pause_after_lost_race(tries++)) {
    auto [stamp, etag] = read_stamp();
    change(stamp);
    try {
      if (tries < kStampTries && bucket_.put_if(key, stamp.print(), etag)) return;
      if (tries < kStampTries) continue;
    } catch (const StoreUnavailable& error) {
      spdlog::debug("{}", error.what());  // The store may lack If-Match.
    }
    // This may wipe out another's news, so it has every node list the manifests.
    stamp.forget_changes();
    return bucket_.put(key, stamp.print());
  }
}

void Origin::announce(std::span<const std::string> keys) {
  std::vector<std::string> hashes;
  for (const std::string& key : keys) hashes.push_back(key.substr(key.rfind('/') + 1));
  change_stamp([&hashes](Stamp& stamp) { stamp.note_changes(hashes); });
}

std::optional<std::set<std::string>> Origin::changed_keys(const Stamp& stamp,
                                                          std::string_view token) const {
  const auto hashes = stamp.changed_since(token);
  if (!hashes) return std::nullopt;
  std::set<std::string> keys;
  for (const std::string& hash : *hashes) keys.insert(prefix_ + "clips/" + hash);
  return keys;
}

void Origin::raise_format() {
  if (stamp().format < kOriginFormat)
    change_stamp([](Stamp& stamp) { stamp.format = kOriginFormat; });
}

// A name can be longer than a key.
std::string Origin::key_of(std::string_view name) const {
  return prefix_ + "clips/" + sha256_in_hex(name);
}

std::string Origin::key_of(BlobId blob, std::string_view folder) const {
  return fmt::format("{}{}/{:016x}", prefix_, folder, static_cast<std::int64_t>(blob));
}

std::map<std::string, std::string> Origin::list() {
  std::map<std::string, std::string> etags;
  const std::size_t key_size = key_of("").size();
  for (S3Object& object : bucket_.list(prefix_ + "clips/")) {
    if (object.key.size() == key_size) etags.emplace(std::move(object.key), std::move(object.etag));
  }
  return etags;
}

std::optional<OriginManifest> Origin::get(const std::string& key) {
  return decode(key, bucket_.get(key));
}

std::vector<OriginManifest> Origin::get_all(std::span<const std::string> keys) {
  constexpr std::size_t kAtOnce = 8;
  std::vector<std::future<Bucket::Outcome>> replies;
  std::vector<OriginManifest> all;
  for (std::size_t next = 0; const std::string& key : keys) {
    while (replies.size() < std::min(keys.size(), next + kAtOnce))
      replies.push_back(as_future<Bucket::Outcome>(
          [&](const auto& done) { bucket_.start_get(keys[replies.size()], "", done); }));
    try {
      all.push_back(decode(key, replies[next++].get()()).value_or(OriginManifest{key}));
    } catch (const ObjectRefused& error) {
      log_once(fmt::format("cannot fetch {}: {}", key, error.what()));
    }
  }
  return all;
}

std::optional<OriginManifest> Origin::decode(const std::string& key,
                                             const std::optional<S3Reply>& object) const {
  if (!object) return std::nullopt;
  std::string_view bytes = object->body;
  auto record = decode_record(bytes, DiskId{});
  if (record && record->clip && key_of(record->clip->name) == key)
    return OriginManifest{key, object->etag, std::move(*record->clip)};
  // One bad object must not hold up the rest. With no name and no blobs, it can still be replaced.
  spdlog::warn("the manifest {} in the store is damaged", key);
  return OriginManifest{key, object->etag};
}

std::optional<OriginManifest> Origin::put(const Manifest& clip,
                                          const std::optional<std::string>& etag) {
  const std::string key = key_of(clip.name);
  const auto new_etag =
      bucket_.put_if(key, encode_record({.clip = clip}, kManifestRecordFormat), etag);
  return new_etag ? std::optional(OriginManifest{key, *new_etag, clip}) : std::nullopt;
}

void Origin::write(const Blob& blob, const ByteSource& source) {
  BlobUpload object = upload(blob);
  std::string chunk;
  for (std::uint64_t offset = 0; offset < blob.bytes; offset += kChunkSize) {
    chunk.resize(std::min<std::uint64_t>(kChunkSize, blob.bytes - offset));
    source(std::as_writable_bytes(std::span(chunk)));
    object.append(chunk);
  }
  object.finish();
}

void Origin::try_read(BlobId blob, std::uint64_t offset, std::span<std::byte> bytes,
                      ReadHandler done, int tries) {
  const std::string range =
      fmt::format("{}-{}", stored_size(offset), stored_size(offset + bytes.size()) - 1);
  bucket_.start_get(key_of(blob), range,
                    [=, this, done = std::move(done)](const Bucket::Outcome& outcome) {
                      try {
                        const std::optional<S3Reply> reply = outcome();
                        if (!reply) throw std::runtime_error("the store no longer has it");
                        if (verify_and_copy(reply->body, blob, offset, bytes)) return done(nullptr);
                        if (tries == 1) throw std::runtime_error("the store's copy is damaged");
                        // The damage may have been done on the way.
                        try_read(blob, offset, bytes, done, tries - 1);
                      } catch (const StoreUnavailable& error) {
                        if (is_away_) return done(std::current_exception());
                        log_once(fmt::format("cannot fetch {}: {}", key_of(blob), error.what()));
                        done(std::make_exception_ptr(BlobUnavailable(error.what())));
                      } catch (const std::exception&) {
                        done(std::current_exception());
                      }
                    });
}

void Origin::log_once(const std::string& problem) {
  constexpr std::size_t kMaxInAMinute = 20;
  const std::scoped_lock lock(mutex_);
  const Clock::time_point now = Clock::now();
  std::erase_if(quiet_until_, [now](const auto& each) { return each.second < now; });
  if (quiet_until_.size() < kMaxInAMinute &&
      quiet_until_.emplace(problem, now + std::chrono::minutes(1)).second)
    spdlog::error("{}", problem);
}

void Origin::erase_blobs(const Manifest& clip) {
  try {
    for (const Blob& blob : clip.blobs) bucket_.erase(key_of(blob.id), kReadRetryTime);
  } catch (const std::exception& error) {
    spdlog::debug("{}", error.what());
  }
}

Origin::BlobTimes Origin::list_ids(const std::string& prefix) {
  BlobTimes times;
  for (const S3Object& object : bucket_.list(prefix)) {
    const std::int64_t id =
        std::strtoll(object.key.c_str() + object.key.rfind('/') + 1, nullptr, 16);
    if (object.key == fmt::format("{}{:016x}", prefix, id))
      times.emplace(BlobId{id}, object.written);
  }
  return times;
}

}  // namespace stripecast::storage
