#include "storage/s3/s3_client.hpp"

#include <curl/curl.h>
#include <fmt/format.h>

#include <array>
#include <pugixml.hpp>

#include "storage/format/library_settings.hpp"
#include "support/encoding.hpp"

namespace stripecast::storage {
namespace {

using namespace std::chrono_literals;

constexpr std::size_t kMaxReply = 256 << 20;
constexpr std::chrono::milliseconds kFirstPause = 50ms;
constexpr std::chrono::milliseconds kMaxPause = 5s;

// Amazon advises to give up on a slow request soon, since another will likely take a faster way.
// Each try of a request may be silent for longer.
using SilenceLimits = std::array<std::chrono::seconds, 3>;
constexpr SilenceLimits kReadSilences{1s, 2s, 5s};
constexpr SilenceLimits kWriteSilences{15s, 30s, 60s};

bool rejects_credentials(const S3Reply& reply) {
  return reply.status == 401 || reply.error == "ExpiredToken" || reply.error == "InvalidToken" ||
         reply.error == "TokenRefreshRequired" || reply.error == "InvalidAccessKeyId" ||
         reply.error == "SignatureDoesNotMatch";
}

// The reply to a POST can be an error although its status is 200. Only the code is kept, since
// the rest may repeat our credentials.
std::string error_in(const S3Request& request, const S3Reply& reply) {
  if (reply.status / 100 == 2 && request.method != "POST") return "";
  pugi::xml_document document;
  const bool is_whole = document.load_buffer(reply.body.data(), reply.body.size());
  if (reply.status / 100 == 2 && is_whole && document.child("Error").empty()) return "";
  const std::string code =
      percent_encode(document.child("Error").child_value("Code")).substr(0, 64);
  return code.empty() ? fmt::format("status {}", reply.status) : code;
}

bool is_transient(const S3Reply& reply) {
  if (reply.status == 0 || reply.status / 100 == 2) return true;
  return (reply.status >= 500 && reply.status != 501) || reply.status == 429 ||
         reply.status == 408 || reply.error == "RequestTimeout" ||
         reply.error == "ConditionalRequestConflict" || reply.error == "OperationAborted";
}

std::size_t append_to_body(char* bytes, std::size_t /*one*/, std::size_t count, void* body) {
  std::string& text = *static_cast<std::string*>(body);
  return text.append(bytes, count).size() > kMaxReply ? 0 : count;
}

}  // namespace

S3Client::S3Client(S3Account account, std::string bucket, std::stop_token stop)
    : account_{account.endpoint, account.region},
      credentials_(std::move(account)),
      bucket_(std::move(bucket)),
      stop_(std::move(stop)) {
  std::string& endpoint = account_.endpoint;
  while (endpoint.ends_with('/')) endpoint.pop_back();
  // Amazon wants the bucket in the host's name, unless dots would spoil its certificate.
  if (endpoint.empty() && bucket_.find('.') == std::string::npos) {
    bucket_url_ = endpoint =
        fmt::format("https://{}.s3.{}.amazonaws.com", bucket_, account_.region);
    return;
  }
  if (endpoint.empty()) endpoint = fmt::format("https://s3.{}.amazonaws.com", account_.region);
  bucket_url_ = endpoint + "/" + bucket_;
}

struct S3Client::Call {
  S3Request request;
  std::function<void(S3Reply)> done;
  Clock::time_point give_up;
  std::chrono::milliseconds pause = kFirstPause;
  std::size_t stalls = 0;

  // Of the present try.
  std::shared_ptr<curl_slist> headers;
  S3Reply reply;
  std::int64_t bytes_moved = -1;
  Clock::time_point last_moved;
  bool has_stalled = false;

  [[nodiscard]] const SilenceLimits& silences() const {
    return request.retry_time > kReadRetryTime ? kWriteSilences : kReadSilences;
  }
};

// libcurl's own limit goes by a mean over several seconds.
int S3Client::watch_silence(void* context, std::int64_t /*to_receive*/, std::int64_t received,
                            std::int64_t /*to_send*/, std::int64_t sent) {
  Call& call = *static_cast<Call*>(context);
  if (std::exchange(call.bytes_moved, received + sent) != received + sent)
    call.last_moved = Clock::now();
  call.has_stalled = Clock::now() > call.last_moved + call.silences().at(call.stalls);
  return call.has_stalled ? 1 : 0;
}

void S3Client::start(S3Request request, std::function<void(S3Reply)> done) {
  if (!credentials_.current().has_credentials()) return done({.error = "no credentials"});
  const Clock::time_point give_up = Clock::now() + request.retry_time;
  try_once(std::make_shared<Call>(Call{std::move(request), std::move(done), give_up}),
           Clock::now());
}

S3Reply S3Client::accept(S3Reply reply) const {
  throw_if_stopped(stop_);
  if (reply.error.empty() || reply.status == 404 || reply.status == 412) return reply;
  if (reply.status == 403 && !rejects_credentials(reply)) throw ObjectRefused(explain(reply));
  throw StoreUnavailable(explain(reply));
}

void S3Client::try_once(const std::shared_ptr<Call>& call, Clock::time_point when) {
  const S3Request& request = call->request;
  const std::string url = url_of(request);
  const S3Account account = credentials_.current();
  curl_slist* list = curl_slist_append(nullptr, "Content-Type: application/octet-stream");
  for (const std::string& line : signed_headers(account, request.method, url, request.body,
                                                request.headers, std::chrono::system_clock::now()))
    list = curl_slist_append(list, line.c_str());
  call->headers.reset(list, curl_slist_free_all);
  call->reply = {};
  call->bytes_moved = -1;
  call->has_stalled = false;

  CURL* const curl = curl_easy_init();
  curl_easy_setopt(curl, CURLOPT_URL, url.c_str());
  curl_easy_setopt(curl, CURLOPT_PROTOCOLS_STR, "http,https");
  curl_easy_setopt(curl, CURLOPT_CUSTOMREQUEST, request.method.c_str());
  curl_easy_setopt(curl, CURLOPT_HTTPHEADER, list);
  curl_easy_setopt(curl, CURLOPT_NOSIGNAL, 1L);
  if (!account.ca_bundle.empty()) curl_easy_setopt(curl, CURLOPT_CAINFO, account.ca_bundle.c_str());
  curl_easy_setopt(curl, CURLOPT_CONNECTTIMEOUT, 3L);
  curl_easy_setopt(curl, CURLOPT_NOPROGRESS, 0L);
  curl_easy_setopt(curl, CURLOPT_XFERINFOFUNCTION, watch_silence);
  curl_easy_setopt(curl, CURLOPT_XFERINFODATA, call.get());
  // The connections that are idle may have gone the same way.
  curl_easy_setopt(curl, CURLOPT_FRESH_CONNECT, call->stalls > 0 ? 1L : 0L);
  curl_easy_setopt(curl, CURLOPT_WRITEFUNCTION, append_to_body);
  curl_easy_setopt(curl, CURLOPT_WRITEDATA, &call->reply.body);
  if (request.method == "PUT" || request.method == "POST") {
    curl_easy_setopt(curl, CURLOPT_POSTFIELDSIZE_LARGE,
                     static_cast<curl_off_t>(request.body.size()));
    curl_easy_setopt(curl, CURLOPT_POSTFIELDS, request.body.empty() ? "" : request.body.data());
  }
  curl_.start({curl, curl_easy_cleanup}, when,
              [this, call, curl](int code) { finish_try(call, curl, code); });
}

void S3Client::finish_try(const std::shared_ptr<Call>& call, void* curl, int code) {
  S3Reply& reply = call->reply;
  if (code == CURLE_OK) {
    curl_easy_getinfo(curl, CURLINFO_RESPONSE_CODE, &reply.status);
    if (curl_header* etag = nullptr;
        curl_easy_header(curl, "ETag", 0, CURLH_HEADER, -1, &etag) == CURLHE_OK)
      reply.etag = etag->value;
    std::erase(reply.etag, '"');
    reply.error = error_in(call->request, reply);
  } else {
    reply = {.error = call->has_stalled ? "it stays silent"
                                        : curl_easy_strerror(static_cast<CURLcode>(code))};
  }
  if (call->has_stalled && ++call->stalls < call->silences().size())
    return try_once(call, Clock::now());
  const bool may_be_renewed = rejects_credentials(reply) && credentials_.request_renewal();
  if (reply.error.empty() || !(is_transient(reply) || may_be_renewed) ||
      code == CURLE_ABORTED_BY_CALLBACK || Clock::now() + call->pause > call->give_up)
    return call->done(std::move(reply));
  // At random, so that those who failed together do not come back together.
  const auto half = std::exchange(call->pause, std::min(2 * call->pause, kMaxPause)) / 2;
  try_once(call, Clock::now() + half + std::chrono::milliseconds(random_number() % half.count()));
}

// The query is signed as it is written, so it must be in order and have every "=".
std::string S3Client::url_of(const S3Request& request) const {
  std::string url = bucket_url_ + "/" + percent_encode(request.key);
  for (char separator = '?'; const auto& [name, value] : request.query)
    url +=
        fmt::format("{}{}={}", std::exchange(separator, '&'), name, percent_encode(value, false));
  return url;
}

std::string S3Client::explain(const S3Reply& reply) const {
  const S3Account account = credentials_.current();
  if (!account.has_credentials()) return credentials_.problem();
  const std::string store =
      "the store at " + account_.endpoint.substr(account_.endpoint.rfind('@') + 1);
  if (reply.status == 0) return fmt::format("{} cannot be reached: {}", store, reply.error);
  if (reply.error == "RequestTimeTooSkewed") return store + " finds this machine's clock wrong";
  if (rejects_credentials(reply) || reply.error == "AccessDenied") {
    const std::string source = account.profile ? "the profile " + account.profile->name
                                               : "AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY";
    return fmt::format("{} refuses our credentials for the bucket {} ({}); check {}", store,
                       bucket_, reply.error,
                       rejects_credentials(reply) ? source : "what they are allowed");
  }
  const bool is_elsewhere =
      reply.status / 100 == 3 || reply.error == "AuthorizationHeaderMalformed";
  return fmt::format("{} answers {}{}", store, reply.error,
                     is_elsewhere ? "; check AWS_REGION" : "");
}

}  // namespace stripecast::storage
