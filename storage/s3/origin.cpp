#include "storage/s3/origin.hpp"

#include <endian.h>
#include <fmt/format.h>
#include <spdlog/spdlog.h>

#include <cstring>

#include "storage/format/checksum.hpp"
#include "storage/format/journal.hpp"
#include "storage/format/library_settings.hpp"
#include "storage/io/waiting.hpp"

namespace stripecast::storage {
namespace {

constexpr std::string_view kScheme = "s3://";
constexpr std::string_view kStampStart = "stripecast origin\nformat ";
constexpr std::size_t kTrailerSize = 8;
// Of the journal record that holds a manifest. A change to it is a change of kOriginFormat.
constexpr std::uint32_t kManifestRecordFormat = 1;
constexpr std::size_t kMaxPrefix = 512;

// The bucket, and the prefix with a slash after it if there is one.
std::pair<std::string, std::string> split(const std::string& url) {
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

std::string new_stamp() {
  return fmt::format("{}{}\nchange {:016x}\n", kStampStart, kOriginFormat, random_number());
}

}  // namespace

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
      prefix_(split(url).second),
      bucket_(std::move(account), split(url).first, std::move(stop)) {}

void Origin::prepare() {
  if (bucket_.make_if_missing()) spdlog::info("made the bucket {}", split(url_).first);
  const std::string key = prefix_ + "stamp";
  if (!bucket_.get(key)) (void)bucket_.put_if(key, new_stamp(), std::nullopt);
  (void)change_token();
  if (bucket_.put_if(key, new_stamp(), std::nullopt))
    throw std::runtime_error(
        "the store ignores conditional writes, so nodes could overwrite each other's clips");
}

std::string Origin::change_token() {
  const auto stamp = bucket_.get(prefix_ + "stamp");
  if (!stamp || !stamp->body.starts_with(kStampStart))
    throw StoreUnavailable("there is no library at " + url_);
  const std::uint64_t version =
      std::strtoull(stamp->body.c_str() + kStampStart.size(), nullptr, 10);
  if (version > kOriginFormat) throw NewerFormat("the library at " + url_, version, kOriginFormat);
  return stamp->body;
}

void Origin::renew_change_token() {
  (void)change_token();  // Ours must not replace that of a newer format.
  bucket_.put(prefix_ + "stamp", new_stamp());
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
  for (const std::string& key : keys) {
    while (replies.size() < std::min(keys.size(), all.size() + kAtOnce))
      replies.push_back(as_future<Bucket::Outcome>(
          [&](const auto& done) { bucket_.start_get(keys[replies.size()], "", done); }));
    all.push_back(decode(key, replies[all.size()].get()()).value_or(OriginManifest{key}));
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
                        try_read(blob, offset, bytes, done,
                                 tries - 1);  // The damage may have been done on the way.
                      } catch (const std::exception&) {
                        done(std::current_exception());
                      }
                    });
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
