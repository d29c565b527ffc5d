#pragma once

#include <cstdint>
#include <string>

#include "client/load/net/request_headers.hpp"
#include "client/load/net/tcp_connection.hpp"

namespace stripecast::client {

// One HTTP/1.1 connection, kept for the next request when a response was read to its end.
class HttpClient {
 public:
  struct Range {
    std::uint64_t first = 0;
    std::optional<std::uint64_t> size;  // Empty for all the rest.
  };

  HttpClient(EventLoop& loop, const Target& target)
      : connection_(loop), headers_(loop.settings().headers, target) {}

  // Follows redirects, and reads the head of the response. Throws RefusedByServer for "no room".
  [[nodiscard]] Task<> get(std::string url, std::optional<Range> range = {});
  // That has answered.
  [[nodiscard]] const std::string& url() const { return url_; }
  // Of the whole resource, if the server has said it.
  [[nodiscard]] std::optional<std::uint64_t> size() const { return size_; }

  // Takes at most `maximum` bytes of the body, and appends them to `keep` if given. Zero at its
  // end.
  [[nodiscard]] Task<std::size_t> read(std::uint64_t maximum, std::string* keep = nullptr);

  // A whole small resource.
  [[nodiscard]] Task<std::string> fetch(std::string url, std::optional<Range> range = {});

 private:
  // What follows the bytes that are known to be left.
  enum class Framing : std::uint8_t { kEnd, kFirstChunk, kChunk, kUntilClosed };

  [[nodiscard]] Task<> send_request(std::optional<Range> range);
  // Returns the status, or zero if the head is not all there yet.
  [[nodiscard]] unsigned take_head();
  [[nodiscard]] Task<std::string> read_line();
  [[nodiscard]] Task<> start_chunk();

  TcpConnection connection_;
  RequestHeaders headers_;
  std::string url_;
  std::string connected_origin_;
  std::string location_;
  std::string input_;
  std::uint64_t bytes_left_ = 0;
  Framing framing_ = Framing::kEnd;
  std::optional<std::uint64_t> size_;
  bool keeps_alive_ = false;
  bool is_hungry_ = false;
};

}  // namespace stripecast::client
