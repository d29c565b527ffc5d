#include "storage/origin/s3/s3_client.hpp"

#include <curl/curl.h>
#include <fmt/format.h>

#include <condition_variable>
#include <pugixml.hpp>

#include "storage/io/waiting.hpp"
#include "storage/settings.hpp"

namespace stripecast::storage {
namespace {

using namespace std::chrono_literals;

constexpr std::size_t kLongestReply = 256 << 20;
constexpr std::chrono::milliseconds kFirstPause = 50ms;
constexpr std::chrono::milliseconds kLongestPause = 5s;

std::string first_set(std::initializer_list<const char*> variables,
                      const std::string& otherwise = "") {
  for (const char* variable : variables) {
    if (const char* value = std::getenv(variable); value != nullptr && *value != '\0') return value;
  }
  return otherwise;
}

// The reply to a POST can be an error although its status is 200. Only the code is kept, since
// the rest may repeat our credentials.
std::string error_in(const S3Request& request, const S3Reply& reply) {
  if (reply.status / 100 == 2 && request.method != "POST") return "";
  pugi::xml_document document;
  const bool is_whole = document.load_buffer(reply.body.data(), reply.body.size());
  if (reply.status / 100 == 2 && is_whole && document.child("Error").empty()) return "";
  const std::string code = uri_encode(document.child("Error").child_value("Code")).substr(0, 64);
  return code.empty() ? fmt::format("status {}", reply.status) : code;
}

bool may_pass(const S3Reply& reply) {
  if (reply.status == 0 || reply.status / 100 == 2) return true;
  return (reply.status >= 500 && reply.status != 501) || reply.status == 429 ||
         reply.status == 408 || reply.error == "RequestTimeout" ||
         reply.error == "ConditionalRequestConflict" || reply.error == "OperationAborted";
}

std::size_t append_to_body(char* bytes, std::size_t /*one*/, std::size_t count, void* body) {
  std::string& text = *static_cast<std::string*>(body);
  return text.append(bytes, count).size() > kLongestReply ? 0 : count;
}

int is_stopped(void* stop, curl_off_t /*to_get*/, curl_off_t /*got*/, curl_off_t /*to_put*/,
               curl_off_t /*put*/) {
  return static_cast<std::stop_token*>(stop)->stop_requested() ? 1 : 0;
}

}  // namespace

S3Account S3Account::from_environment() {
  return {first_set({"AWS_ENDPOINT_URL_S3", "AWS_ENDPOINT_URL"}),
          first_set({"AWS_REGION", "AWS_DEFAULT_REGION"}, S3Account().region),
          first_set({"AWS_ACCESS_KEY_ID"}),
          first_set({"AWS_SECRET_ACCESS_KEY"}),
          first_set({"AWS_SESSION_TOKEN"}),
          first_set({"AWS_CA_BUNDLE"})};
}

S3Client::S3Client(S3Account account, std::string bucket, std::stop_token stop)
    : account_(std::move(account)), bucket_(std::move(bucket)), stop_(std::move(stop)) {
  curl_global_init(CURL_GLOBAL_DEFAULT);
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

S3Reply S3Client::send(const S3Request& request) {
  if (account_.access_key.empty() || account_.secret_key.empty())
    throw StoreUnavailable(
        "the store needs credentials; set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY");
  const auto give_up = Clock::now() + request.patience;
  for (std::chrono::milliseconds pause = kFirstPause;; pause = std::min(2 * pause, kLongestPause)) {
    S3Reply reply = send_once(request);
    throw_if_stopped(stop_);
    if (reply.error.empty() || reply.status == 404 || reply.status == 412) return reply;
    if (!may_pass(reply) || Clock::now() + pause > give_up) throw StoreUnavailable(explain(reply));

    // At random, so that those who failed together do not come back together.
    std::mutex mutex;
    std::unique_lock lock(mutex);
    std::condition_variable_any().wait_for(
        lock, stop_, pause / 2 + std::chrono::milliseconds(random_number() % (pause.count() / 2)),
        [] { return false; });
  }
}

S3Reply S3Client::send_once(const S3Request& request) {
  curl_slist* list = nullptr;
  const std::string url = url_of(request);
  std::vector<std::string> lines = signed_headers(account_, request.method, url, request.body,
                                                  request.headers, std::chrono::system_clock::now());
  lines.emplace_back("Content-Type: application/octet-stream");
  for (const std::string& line : lines) list = curl_slist_append(list, line.c_str());
  const std::unique_ptr<curl_slist, void (*)(curl_slist*)> headers(list, curl_slist_free_all);

  Handle handle = take_handle();
  CURL* const curl = handle.get();
  S3Reply reply;
  curl_easy_setopt(curl, CURLOPT_URL, url.c_str());
  curl_easy_setopt(curl, CURLOPT_CUSTOMREQUEST, request.method.c_str());
  curl_easy_setopt(curl, CURLOPT_HTTPHEADER, headers.get());
  curl_easy_setopt(curl, CURLOPT_WRITEDATA, &reply.body);
  const long longest_silence = request.patience > kReadingPatience ? 60 : 5;
  curl_easy_setopt(curl, CURLOPT_LOW_SPEED_TIME, longest_silence);
  if (request.method == "PUT" || request.method == "POST") {
    curl_easy_setopt(curl, CURLOPT_POSTFIELDSIZE_LARGE,
                     static_cast<curl_off_t>(request.body.size()));
    curl_easy_setopt(curl, CURLOPT_POSTFIELDS, request.body.empty() ? "" : request.body.data());
  }
  if (const CURLcode code = curl_easy_perform(curl); code != CURLE_OK)
    return {.error = curl_easy_strerror(code)};

  curl_easy_getinfo(curl, CURLINFO_RESPONSE_CODE, &reply.status);
  if (curl_header* etag = nullptr;
      curl_easy_header(curl, "ETag", 0, CURLH_HEADER, -1, &etag) == CURLHE_OK)
    reply.etag = etag->value;
  std::erase(reply.etag, '"');
  reply.error = error_in(request, reply);
  const std::scoped_lock lock(mutex_);
  idle_.push_back(std::move(handle));
  return reply;
}

// The query is signed as it is written, so it must be in order and have every "=".
std::string S3Client::url_of(const S3Request& request) const {
  std::string url = bucket_url_ + "/" + uri_encode(request.key, "/");
  for (char separator = '?'; const auto& [name, value] : request.query)
    url += fmt::format("{}{}={}", std::exchange(separator, '&'), name, uri_encode(value));
  return url;
}

std::string S3Client::explain(const S3Reply& reply) const {
  const std::string store =
      "the store at " + account_.endpoint.substr(account_.endpoint.rfind('@') + 1);
  if (reply.status == 0) return fmt::format("{} cannot be reached: {}", store, reply.error);
  if (reply.error == "RequestTimeTooSkewed") return store + " finds this machine's clock wrong";
  if (reply.status == 401 || (reply.status == 403 && reply.error != "QuotaExceeded") ||
      reply.error == "ExpiredToken" || reply.error == "InvalidToken") {
    return fmt::format(
        "{} refuses our credentials for the bucket {} ({}); check AWS_ACCESS_KEY_ID and "
        "AWS_SECRET_ACCESS_KEY",
        store, bucket_, reply.error);
  }
  const bool is_elsewhere =
      reply.status / 100 == 3 || reply.error == "AuthorizationHeaderMalformed";
  return fmt::format("{} answers {}{}", store, reply.error,
                     is_elsewhere ? "; check AWS_REGION" : "");
}

S3Client::Handle S3Client::take_handle() {
  std::unique_lock lock(mutex_);
  if (idle_.empty()) idle_.emplace_back(curl_easy_init(), curl_easy_cleanup);
  Handle handle = std::move(idle_.back());
  idle_.pop_back();
  lock.unlock();

  CURL* const curl = handle.get();
  if (curl == nullptr) throw std::bad_alloc();
  curl_easy_reset(curl);
  curl_easy_setopt(curl, CURLOPT_PROTOCOLS_STR, "http,https");
  curl_easy_setopt(curl, CURLOPT_NOSIGNAL, 1L);
  if (!account_.ca_bundle.empty())
    curl_easy_setopt(curl, CURLOPT_CAINFO, account_.ca_bundle.c_str());
  curl_easy_setopt(curl, CURLOPT_CONNECTTIMEOUT, 3L);
  curl_easy_setopt(curl, CURLOPT_LOW_SPEED_LIMIT, 1L);
  curl_easy_setopt(curl, CURLOPT_WRITEFUNCTION, append_to_body);
  curl_easy_setopt(curl, CURLOPT_NOPROGRESS, 0L);
  curl_easy_setopt(curl, CURLOPT_XFERINFOFUNCTION, is_stopped);
  curl_easy_setopt(curl, CURLOPT_XFERINFODATA, &stop_);
  return handle;
}

}  // namespace stripecast::storage
