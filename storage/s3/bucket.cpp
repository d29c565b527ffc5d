#include "storage/s3/bucket.hpp"

#include <fmt/format.h>
#include <spdlog/spdlog.h>

#include <ctime>
#include <pugixml.hpp>

#include "storage/format/geometry.hpp"

namespace stripecast::storage {
namespace {

pugi::xml_node root_of(const S3Reply& reply, const char* name, pugi::xml_document& document) {
  if (!document.load_buffer(reply.body.data(), reply.body.size()) || document.child(name).empty())
    throw StoreUnavailable("the store does not answer as S3 does");
  return document.child(name);
}

S3Object to_object(pugi::xml_node entry) {
  // One of unknown age is never taken for old.
  S3Object object{entry.child_value("Key"), entry.child_value("ETag"),
                  std::chrono::system_clock::now()};
  std::erase(object.etag, '"');
  if (std::tm time{};
      ::strptime(entry.child_value("LastModified"), "%Y-%m-%dT%H:%M:%S", &time) != nullptr)
    object.written = std::chrono::system_clock::from_time_t(::timegm(&time));
  return object;
}

}  // namespace

bool Bucket::make_if_missing() {
  const S3Request look{.method = "GET",
                       .query = {{"list-type", "2"}, {"max-keys", "1"}},
                       .retry_time = kReadRetryTime};
  if (client_.accept(exchange(look)).error != "NoSuchBucket") return false;
  const std::string place = client_.region() == S3Account().region
                                ? ""
                                : fmt::format(
                                      "<CreateBucketConfiguration><LocationConstraint>{}</"
                                      "LocationConstraint></CreateBucketConfiguration>",
                                      client_.region());
  must_send({.method = "PUT", .body = place});
  return true;
}

std::optional<S3Reply> Bucket::get(const std::string& key, const std::string& range) {
  return as_future<Outcome>([&](const auto& done) { start_get(key, range, done); }).get()();
}

void Bucket::start_get(const std::string& key, const std::string& range,
                       std::function<void(Outcome)> done) {
  S3Request request{.method = "GET", .key = key, .retry_time = kReadRetryTime};
  if (!range.empty()) request.headers = {"Range: bytes=" + range};
  client_.start(std::move(request), [this, done = std::move(done)](S3Reply last) {
    done([this, last = std::move(last)]() mutable {
      S3Reply reply = accept(std::move(last));
      return reply.error.empty() ? std::optional(std::move(reply)) : std::nullopt;
    });
  });
}

void Bucket::put(const std::string& key, std::string_view bytes) {
  must_send({.method = "PUT", .key = key, .body = bytes});
}

std::optional<std::string> Bucket::put_if(const std::string& key, std::string_view bytes,
                                          const std::optional<std::string>& etag) {
  const S3Reply reply =
      etag ? send_if_match({.method = "PUT", .key = key, .body = bytes}, *etag)
           : send({.method = "PUT", .key = key, .headers = {"If-None-Match: *"}, .body = bytes});
  if (reply.error.empty()) return reply.etag;
  // The refusal may be for a second try, after a first whose reply was lost.
  const auto stored = get(key);
  return stored && stored->body == bytes ? std::optional(stored->etag) : std::nullopt;
}

void Bucket::erase(const std::string& key, std::chrono::milliseconds retry_time) {
  send({.method = "DELETE", .key = key, .retry_time = retry_time});
}

void Bucket::erase_if(const std::string& key, const std::string& etag) {
  try {
    (void)send_if_match({.method = "DELETE", .key = key, .retry_time = kReadRetryTime}, etag);
  } catch (const StoreUnavailable&) {
    if (const auto stored = get(key); stored && stored->etag == etag) erase(key);
  }
}

std::vector<S3Object> Bucket::list(const std::string& prefix) {
  std::vector<S3Object> objects;
  for (S3Request request{.method = "GET", .query = {{"list-type", "2"}, {"prefix", prefix}}};;) {
    pugi::xml_document document;
    const pugi::xml_node page = root_of(must_send(request), "ListBucketResult", document);
    for (const pugi::xml_node entry : page.children("Contents"))
      objects.push_back(to_object(entry));
    // A page may be short, or empty, and yet not the last.
    if (!page.child("IsTruncated").text().as_bool(true)) return objects;
    const std::string token = page.child_value("NextContinuationToken");
    if (std::exchange(request.query["continuation-token"], token) == token || token.empty())
      throw StoreUnavailable("the store's listing breaks off");
  }
}

void Bucket::try_multipart(const std::string& key) {
  must_send({.method = "DELETE",
             .key = key,
             .query = {{"uploadId", begin_multipart(key)}},
             .retry_time = kReadRetryTime});
}

std::string Bucket::begin_multipart(const std::string& key) {
  pugi::xml_document document;
  return root_of(must_send({.method = "POST", .key = key, .query = {{"uploads", ""}}}),
                 "InitiateMultipartUploadResult", document)
      .child_value("UploadId");
}

S3Reply Bucket::send_if_match(S3Request request, const std::string& etag) {
  const auto send_with = [&](bool has_quotes) {
    request.headers = {fmt::format("If-Match: {0}{1}{0}", has_quotes ? "\"" : "", etag)};
    return send(request);
  };
  const bool has_quotes = quotes_tags_;
  S3Reply reply = send_with(has_quotes);
  if (reply.status != 412 || !has_quotes) return reply;
  // If the object does have that tag, it was the spelling that failed.
  if (const auto stored = get(request.key); !stored || stored->etag != etag) return reply;
  reply = send_with(false);
  if (reply.error.empty()) quotes_tags_ = false;
  return reply;
}

S3Reply Bucket::exchange(const S3Request& request) {
  return as_future<S3Reply>([&](const auto& done) { client_.start(request, done); }).get();
}

S3Reply Bucket::send(const S3Request& request) { return accept(exchange(request)); }

// A 404 without S3's word for it may be some proxy's.
S3Reply Bucket::accept(S3Reply reply) const {
  reply = client_.accept(std::move(reply));
  if (reply.error == "NoSuchBucket")
    throw StoreUnavailable("the store has no bucket " + client_.bucket());
  if (reply.status == 404 && !reply.error.starts_with("NoSuch"))
    throw StoreUnavailable("the store does not answer as S3 does");
  return reply;
}

S3Reply Bucket::must_send(const S3Request& request) {
  S3Reply reply = send(request);
  if (!reply.error.empty()) throw StoreUnavailable("the store answers " + reply.error);
  return reply;
}

Bucket::Upload::~Upload() {
  try {
    if (!id_.empty())
      bucket_.send({.method = "DELETE",
                    .key = key_,
                    .query = {{"uploadId", id_}},
                    .retry_time = kReadRetryTime});
  } catch (const std::exception& error) {
    spdlog::debug("{}", error.what());  // It is the first failure that the user needs.
  }
}

std::uint64_t Bucket::Upload::part_size(std::uint64_t object_size) {
  constexpr std::uint64_t kMaxParts = 10'000;
  constexpr std::uint64_t kUsualPart = 16 << 20;
  constexpr std::uint64_t kMaxObject = std::uint64_t{5} << 40;
  if (object_size > kMaxObject)
    throw std::runtime_error("an object in the store can have at most 5TiB");
  return std::max(kUsualPart, count_of(kMaxParts, object_size));
}

void Bucket::Upload::append(std::string_view bytes) {
  while (!bytes.empty()) {
    if (part_.size() == part_size_) send_part();
    const std::string_view fitting = bytes.substr(0, part_size_ - part_.size());
    part_ += fitting;
    bytes.remove_prefix(fitting.size());
  }
}

void Bucket::Upload::send_part() {
  if (id_.empty()) id_ = bucket_.begin_multipart(key_);
  const std::string number = std::to_string(etags_.size() + 1);
  etags_.push_back(bucket_
                       .must_send({.method = "PUT",
                                   .key = key_,
                                   .query = {{"partNumber", number}, {"uploadId", id_}},
                                   .body = part_})
                       .etag);
  part_.clear();
}

void Bucket::Upload::finish() {
  if (id_.empty()) return bucket_.put(key_, part_);
  send_part();
  std::string parts = "<CompleteMultipartUpload>";
  for (std::size_t number = 0; const std::string& etag : etags_)
    parts +=
        fmt::format("<Part><PartNumber>{}</PartNumber><ETag>\"{}\"</ETag></Part>", ++number, etag);
  parts += "</CompleteMultipartUpload>";
  const S3Reply reply =
      bucket_.send({.method = "POST", .key = key_, .query = {{"uploadId", id_}}, .body = parts});
  // The store no longer knows an upload that an earlier try has completed.
  if (!reply.error.empty() && !bucket_.get(key_, "0-0"))
    throw StoreUnavailable("the store answers " + reply.error);
  id_.clear();
}

}  // namespace stripecast::storage
