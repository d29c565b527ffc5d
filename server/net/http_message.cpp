#include "server/net/http_message.hpp"

#include <fmt/chrono.h>
#include <fmt/format.h>

#include <boost/beast/http/empty_body.hpp>
#include <boost/beast/http/parser.hpp>
#include <boost/beast/http/status.hpp>
#include <boost/beast/http/string_body.hpp>

#include "server/net/limits.hpp"
#include "support/encoding.hpp"
#include "support/text.hpp"
#include "support/url.hpp"

namespace stripecast::server {
namespace {

namespace http = boost::beast::http;

std::optional<std::string_view> find_field(const HttpFields& fields, std::string_view name) {
  for (const auto& field : fields) {
    if (equals_ignoring_case(field.first, name)) return field.second;
  }
  return std::nullopt;
}

}  // namespace

std::optional<std::string_view> HttpRequest::header(std::string_view name) const {
  return find_field(headers, name);
}

std::optional<std::string_view> HttpRequest::parameter(std::string_view name) const {
  return find_field(query, name);
}

std::optional<HttpRequest> take_http_request(std::string& input) {
  input.erase(0, input.find_first_not_of("\r\n"));
  if (input.empty()) return std::nullopt;
  http::request_parser<http::empty_body> parser;
  parser.header_limit(kMaxHttpHeader);
  parser.body_limit(UINT64_MAX);
  boost::system::error_code error;
  const std::size_t size = parser.put(boost::asio::buffer(input), error);
  if (error == http::error::header_limit || size > kMaxHttpHeader) {
    throw HttpError(HttpStatus::kHeaderTooLarge,
                    fmt::format("the request's header is over {} bytes", kMaxHttpHeader));
  }
  if (error == http::error::need_more) return std::nullopt;
  if (error)
    throw HttpError(HttpStatus::kBadRequest, "the request is malformed: " + error.message());

  const auto& parsed = parser.get();
  const Url target = split_url({parsed.target().data(), parsed.target().size()});
  HttpRequest request{.method = std::string(parsed.method_string()),
                      .path = percent_decode(target.path),
                      .keeps_alive = parsed.keep_alive(),
                      .has_body = !parser.is_done()};
  for (const std::string_view parameter : split(target.query, '&')) {
    const auto [name, value] = split_once(parameter, '=');
    request.query.emplace_back(percent_decode(name), percent_decode(value));
  }
  for (const auto& field : parsed) request.headers.emplace_back(field.name_string(), field.value());
  input.erase(0, size);
  return request;
}

struct BodyReader::Chunks {
  http::request_parser<http::string_body> parser;
};

BodyReader::BodyReader(const HttpRequest& request) {
  if (!request.has_body) return;
  left_ = parse_number<std::uint64_t>(request.header("Content-Length").value_or("")).value_or(0);
  if (left_ > 0) return;
  // Beast's parser cannot begin in the middle of a message.
  constexpr std::string_view kChunkedHead = "PUT / HTTP/1.1\r\nTransfer-Encoding: chunked\r\n\r\n";
  chunks_ = std::make_shared<Chunks>();
  chunks_->parser.body_limit(UINT64_MAX);
  boost::system::error_code never;
  chunks_->parser.put(boost::asio::buffer(kChunkedHead), never);
  chunks_->parser.eager(true);
}

void BodyReader::take(std::string& input, std::string& body) {
  if (input.empty() || is_done()) return;
  if (!chunks_) {
    const std::size_t size = std::min<std::uint64_t>(left_, input.size());
    body.append(input, 0, size);
    input.erase(0, size);
    left_ -= size;
    return;
  }
  boost::system::error_code error;
  input.erase(0, chunks_->parser.put(boost::asio::buffer(input), error));
  if (error && (error != http::error::need_more || input.size() > kMaxHttpHeader))
    throw HttpError(HttpStatus::kBadRequest, "the body's chunks are malformed");
  body += std::exchange(chunks_->parser.get().body(), {});
}

bool BodyReader::is_done() const { return chunks_ ? chunks_->parser.is_done() : left_ == 0; }

std::string print_head(const HttpHead& head, bool keeps_alive) {
  const auto status = static_cast<unsigned>(head.status);
  std::string text = fmt::format(
      "HTTP/1.1 {} {}\r\n"
      "Server: stripecast\r\n"
      "Date: {:%a, %d %b %Y %H:%M:%S} GMT\r\n"
      "Connection: {}\r\n"
      "Access-Control-Allow-Origin: *\r\n"
      "Access-Control-Expose-Headers: Accept-Ranges, Content-Length, Content-Range, Date, ETag, "
      "Location, Retry-After, Tus-Resumable, Upload-Length, Upload-Offset\r\n"
      "X-Content-Type-Options: nosniff\r\n",
      status, std::string(http::obsolete_reason(http::int_to_status(status))),
      fmt::gmtime(std::time(nullptr)), keeps_alive ? "keep-alive" : "close");
  for (const auto& [name, value] : head.headers) text += fmt::format("{}: {}\r\n", name, value);
  if (head.content_length) text += fmt::format("Content-Length: {}\r\n", *head.content_length);
  return text + "\r\n";
}

}  // namespace stripecast::server
