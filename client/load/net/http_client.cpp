#include "client/load/net/http_client.hpp"

#include <fmt/format.h>

#include <boost/beast/http/empty_body.hpp>
#include <boost/beast/http/parser.hpp>
#include <charconv>

#include "support/encoding.hpp"
#include "support/url.hpp"

namespace stripecast::client {
namespace {

namespace http = boost::beast::http;

constexpr std::size_t kHeadStep = 2048;
constexpr std::uint32_t kMaxHead = 64 << 10;
constexpr std::uint64_t kMaxFetch = 256 << 20;

}  // namespace

Task<> HttpClient::get(std::string url, std::optional<Range> range) {
  url_ = escape_for_request(url);
  for (int redirects = 0;; ++redirects) {
    co_await send_request(range);
    unsigned status = 0;
    while ((status = take_head()) < 200) {
      if (status != 0) continue;  // Early hints, say.
      co_await connection_.wait_readable();
      connection_.read(input_, kHeadStep);
    }
    if (status == 503 || status == 429) throw RefusedByServer();
    if (status == 200 && range && (range->first > 0 || range->size))
      throw std::runtime_error("the server does not serve ranges");
    if (status == 200 || status == 206) co_return;
    if (status / 100 != 3)
      throw std::runtime_error(fmt::format("HTTP status {}{}", status, advice_for(status)));
    url_ = follow_redirect(url_, location_, redirects);
    const bool is_worth_reading = framing_ == Framing::kEnd && bytes_left_ <= kMaxHead;
    while (is_worth_reading && bytes_left_ > 0) co_await read(bytes_left_);
  }
}

Task<> HttpClient::send_request(std::optional<Range> range) {
  const Url parts = split_url(url_);
  std::string request =
      fmt::format("GET {}{}{} HTTP/1.1\r\n", parts.path.empty() ? "/" : parts.path,
                  parts.query.empty() ? "" : "?", parts.query);
  for (const auto& [name, value] : headers_.for_url(url_))
    request += fmt::format("{}: {}\r\n", name, value);
  if (range) {
    request += fmt::format("Range: bytes={}-{}\r\n", range->first,
                           range->size ? std::to_string(range->first + *range->size - 1) : "");
  }
  request += "\r\n";

  // As players do, connect anew if the server has closed a connection that lay idle.
  const bool can_reuse = keeps_alive_ && bytes_left_ == 0 && framing_ == Framing::kEnd &&
                         connected_origin_ == origin_of(url_) && connection_.is_quiet();
  keeps_alive_ = false;
  if (!can_reuse) co_await connection_.connect(url_);
  connected_origin_ = origin_of(url_);
  input_.clear();
  co_await connection_.send(std::move(request));
}

unsigned HttpClient::take_head() {
  if (input_.empty()) return 0;
  http::response_parser<http::empty_body> parser;
  parser.header_limit(kMaxHead);
  parser.body_limit(UINT64_MAX);
  boost::system::error_code error;
  const std::size_t size = parser.put(asio::buffer(input_), error);
  if (error == http::error::need_more) return 0;
  if (error || parser.get().result_int() == 0)
    throw std::runtime_error("the server does not answer in HTTP");
  input_.erase(0, size);

  const auto& head = parser.get();
  const auto text_of = [](const auto& value) {
    return std::string_view(value.data(), value.size());
  };
  for (const auto& field : head) {
    if (field.name() == http::field::set_cookie) headers_.set_cookie(url_, text_of(field.value()));
  }
  location_ = text_of(head[http::field::location]);
  keeps_alive_ = parser.keep_alive();
  framing_ = parser.need_eof() ? Framing::kUntilClosed : Framing::kEnd;
  if (parser.chunked()) framing_ = Framing::kFirstChunk;
  bytes_left_ = parser.need_eof() ? UINT64_MAX : parser.content_length().value_or(0);
  size_ = parse_number<std::uint64_t>(
      split_once(text_of(head[http::field::content_range]), '/').second);
  if (!size_ && framing_ == Framing::kEnd) size_ = bytes_left_;
  return head.result_int();
}

Task<std::size_t> HttpClient::read(std::uint64_t maximum, std::string* keep) {
  if (bytes_left_ == 0 && framing_ != Framing::kEnd) co_await start_chunk();
  maximum = std::min(maximum, bytes_left_);
  if (maximum == 0) co_return 0;
  std::size_t size = std::min(maximum, input_.size());
  if (keep != nullptr) keep->append(input_, 0, size);
  input_.erase(0, size);
  try {
    // After a read that left us wanting, go through the loop, so that other viewers get their turn.
    for (bool waits = is_hungry_; size == 0; waits = true) {
      if (waits) co_await connection_.wait_readable();
      size = keep != nullptr ? connection_.read(*keep, maximum) : connection_.discard(maximum);
    }
  } catch (const ConnectionClosed&) {
    if (framing_ != Framing::kUntilClosed) throw;
    framing_ = Framing::kEnd;
    bytes_left_ = 0;
  }
  is_hungry_ = size < maximum;
  bytes_left_ -= size;
  co_return size;
}

Task<std::string> HttpClient::read_line() {
  while (input_.find('\n') == std::string::npos) {
    if (input_.size() > kMaxHead) throw std::runtime_error("the response has a malformed chunk");
    co_await connection_.wait_readable();
    connection_.read(input_, kHeadStep);
  }
  std::string line(trim(split_once(input_, '\n').first));
  input_.erase(0, input_.find('\n') + 1);
  co_return line;
}

Task<> HttpClient::start_chunk() {
  if (std::exchange(framing_, Framing::kChunk) == Framing::kChunk) co_await read_line();
  std::string line = co_await read_line();
  if (std::from_chars(line.data(), line.data() + line.size(), bytes_left_, 16).ec != std::errc())
    throw std::runtime_error("the response has a malformed chunk");
  if (bytes_left_ > 0) co_return;
  while (!line.empty()) line = co_await read_line();  // Trailers.
  framing_ = Framing::kEnd;
}

Task<std::string> HttpClient::fetch(std::string url, std::optional<Range> range) {
  co_await get(std::move(url), range);
  std::string body;
  for (std::size_t size = 1; size > 0;) {
    if (std::max(body.size(), framing_ == Framing::kEnd ? bytes_left_ : 0) > kMaxFetch)
      throw std::runtime_error("the response is far too large");
    size = co_await read(kMaxFetch, &body);
  }
  co_return body;
}

}  // namespace stripecast::client
