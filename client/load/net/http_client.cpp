#include "client/load/net/http_client.hpp"

#include <fmt/format.h>

#include <boost/beast/http/empty_body.hpp>
#include <boost/beast/http/parser.hpp>

#include "support/url.hpp"

namespace stripecast::client {
namespace {

namespace http = boost::beast::http;

constexpr std::size_t kHeadStep = 2048;
constexpr std::uint64_t kMaxFetch = 256 << 20;

}  // namespace

Task<std::uint64_t> HttpClient::get(std::string url, std::optional<std::uint64_t> from) {
  const Url parts = split_url(url);
  std::string request =
      fmt::format("GET {}{}{} HTTP/1.1\r\nHost: {}\r\nUser-Agent: stripecast-bench\r\n",
                  parts.path.empty() ? "/" : parts.path, parts.query.empty() ? "" : "?",
                  parts.query, parts.authority);
  if (from) request += fmt::format("Range: bytes={}-\r\n", *from);
  if (!cookie_.empty()) request += fmt::format("Cookie: {}\r\n", cookie_);
  request += "\r\n";

  // As players do, connect anew if the server has closed a connection that lay idle.
  const bool can_reuse =
      keeps_alive_ && body_left_ == 0 && authority_ == parts.authority && connection_.is_quiet();
  if (!can_reuse) co_await connection_.connect(url);
  authority_ = parts.authority;
  keeps_alive_ = false;
  input_.clear();
  co_await connection_.send(std::move(request));
  while (!take_head(from > 0U)) {
    co_await connection_.wait_readable();
    connection_.read(input_, kHeadStep);
  }
  co_return size_;
}

bool HttpClient::take_head(bool needs_range) {
  if (input_.empty()) return false;
  http::response_parser<http::empty_body> parser;
  parser.body_limit(UINT64_MAX);
  boost::system::error_code error;
  const std::size_t size = parser.put(asio::buffer(input_), error);
  if (error == http::error::need_more) return false;
  if (error) throw std::runtime_error("the server does not answer in HTTP");

  const auto& head = parser.get();
  const auto field = [&head](http::field name) {
    return std::string_view(head[name].data(), head[name].size());
  };
  const unsigned status = head.result_int();
  if (status == 503 || status == 429) throw RefusedByServer();
  if (status != 200 && status != 206)
    throw std::runtime_error(fmt::format("HTTP status {}", status));
  if (status == 200 && needs_range) throw std::runtime_error("the server does not serve ranges");
  if (!parser.content_length()) throw std::runtime_error("the response has no Content-Length");

  body_left_ = *parser.content_length();
  size_ = parse_number<std::uint64_t>(split_once(field(http::field::content_range), '/').second)
              .value_or(body_left_);
  keeps_alive_ = head.keep_alive();
  if (!field(http::field::set_cookie).empty())
    cookie_ = split_once(field(http::field::set_cookie), ';').first;
  input_.erase(0, size);
  return true;
}

Task<std::size_t> HttpClient::read(std::uint64_t maximum, std::string* keep) {
  maximum = std::min(maximum, body_left_);
  if (maximum == 0) throw std::runtime_error("the response ends too soon");
  std::size_t size = std::min(maximum, input_.size());
  if (keep != nullptr) keep->append(input_, 0, size);
  input_.erase(0, size);
  // After a read that left us wanting, go through the loop, so that other viewers get their turn.
  for (bool waits = is_hungry_; size == 0; waits = true) {
    if (waits) co_await connection_.wait_readable();
    size = keep != nullptr ? connection_.read(*keep, maximum) : connection_.discard(maximum);
  }
  is_hungry_ = size < maximum;
  body_left_ -= size;
  co_return size;
}

Task<std::string> HttpClient::fetch(std::string url) {
  co_await get(std::move(url));
  if (body_left_ > kMaxFetch) throw std::runtime_error("the response is far too large");
  std::string body;
  while (body_left_ > 0) co_await read(body_left_, &body);
  co_return body;
}

}  // namespace stripecast::client
