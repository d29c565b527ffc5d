// HTTP requests and responses as plain values. Beast stays behind these, since it is slow to build.
#pragma once

#include <cstdint>
#include <optional>
#include <stdexcept>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace stripecast::server {

enum class HttpStatus : std::uint16_t {
  kOk = 200,
  kNoContent = 204,
  kPartialContent = 206,
  kNotModified = 304,
  kBadRequest = 400,
  kNotFound = 404,
  kMethodNotAllowed = 405,
  kPreconditionFailed = 412,
  kRangeNotSatisfiable = 416,
  kHeaderTooLarge = 431,
  kInternalError = 500,
  kUnavailable = 503,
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
// Adds the fields that every response has.
[[nodiscard]] std::string print_head(const HttpHead& head, bool keeps_alive);

}  // namespace stripecast::server
