#pragma once

#include <cstdint>
#include <string>

#include "client/load/net/tcp_connection.hpp"

namespace stripecast::client {

// One HTTP/1.1 connection, kept for the next request when a response was read to its end.
class HttpClient {
 public:
  explicit HttpClient(EventLoop& loop) : connection_(loop) {}

  // Reads the head of the response, and returns the size of the whole resource. Throws
  // RefusedByServer for "no room". With `from`, asks for the range that starts there.
  [[nodiscard]] Task<std::uint64_t> get(std::string url, std::optional<std::uint64_t> from = {});
  // Takes at least one byte of the body and at most `maximum`, and appends them to `keep` if given.
  [[nodiscard]] Task<std::size_t> read(std::uint64_t maximum, std::string* keep = nullptr);
  [[nodiscard]] std::uint64_t body_left() const { return body_left_; }

  // A whole small resource.
  [[nodiscard]] Task<std::string> fetch(std::string url);

 private:
  // Returns false if the head is not all there yet.
  [[nodiscard]] bool take_head(bool needs_range);

  TcpConnection connection_;
  std::string authority_;
  std::string cookie_;
  std::string input_;
  std::uint64_t body_left_ = 0;
  std::uint64_t size_ = 0;
  bool keeps_alive_ = false;
  bool is_hungry_ = false;
};

}  // namespace stripecast::client
