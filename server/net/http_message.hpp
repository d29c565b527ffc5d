// HTTP requests and responses as plain values. Beast stays behind these, since it is slow to build.
#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <stdexcept>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace stripecast::server {

enum class HttpStatus : std::uint16_t {
  kOk = 200,
  kCreated = 201,
  kAccepted = 202,
  kNoContent = 204,
  kPartialContent = 206,
  kFound = 302,
  kNotModified = 304,
  kBadRequest = 400,
  kUnauthorized = 401,
  kForbidden = 403,
  kNotFound = 404,
  kMethodNotAllowed = 405,
  kConflict = 409,
  kPreconditionFailed = 412,
  kTooLarge = 413,
  kUnsupportedType = 415,
  kRangeNotSatisfiable = 416,
  kUnprocessable = 422,
  kHeaderTooLarge = 431,
  kInternalError = 500,
  kUnavailable = 503,
  kCannotStore = 507,
};

using HttpFields = std::vector<std::pair<std::string, std::string>>;

struct HttpRequest {
  std::string method;
  std::string path;  // Decoded.
  HttpFields query;  // Decoded.
  HttpFields headers;
  bool keeps_alive = false;
  bool has_body = false;

  [[nodiscard]] std::optional<std::string_view> header(std::string_view name) const;
  [[nodiscard]] std::optional<std::string_view> parameter(std::string_view name) const;
};

struct HttpHead {
  HttpStatus status = HttpStatus::kOk;
  HttpFields headers;
  std::optional<std::uint64_t> content_length;  // Empty if the status allows no body.
};

// A request that cannot be met, and the sentence that says why.
class HttpError : public std::runtime_error {
 public:
  HttpError(HttpStatus status, const std::string& message, HttpFields headers = {})
      : std::runtime_error(message), head_{status, std::move(headers)} {}

  [[nodiscard]] const HttpHead& head() const { return head_; }

 private:
  HttpHead head_;
};

// Takes a request's header off `input`, or returns nothing if it is not all there. Throws
// HttpError.
[[nodiscard]] std::optional<HttpRequest> take_http_request(std::string& input);
// Takes a request's body off the input, chunked or not.
class BodyReader {
 public:
  explicit BodyReader(const HttpRequest& request);

  // Appends what there is to `body`. Throws HttpError.
  void take(std::string& input, std::string& body);
  [[nodiscard]] bool is_done() const;

 private:
  struct Chunks;

  std::shared_ptr<Chunks> chunks_;  // Null if the length is known.
  std::uint64_t left_ = 0;
};

// Adds the fields that every response has.
[[nodiscard]] std::string print_head(const HttpHead& head, bool keeps_alive);

}  // namespace stripecast::server
