// Speaking HTTP and RTSP by hand, for what no player would do on request.
#pragma once

#include <cstdint>
#include <map>
#include <string>
#include <string_view>

#include "media/rtsp/message.hpp"
#include "storage/io/file.hpp"

namespace stripecast::tests {

struct HttpReply {
  int status = 0;
  std::map<std::string, std::string> headers;  // By lower-case name.
  std::string body;
};

// A blocking TCP connection to a port on loopback.
class Connection {
 public:
  explicit Connection(std::uint16_t port);

  void send(std::string_view bytes) const;
  // `headers` are whole lines.
  void send_http(std::string_view target, std::string_view headers = "",
                 std::string_view method = "GET") const;
  [[nodiscard]] HttpReply read_head();
  // Shorter if the server closes first.
  [[nodiscard]] std::string read(std::size_t bytes);
  HttpReply get(std::string_view target, std::string_view headers = "");
  // Reads until the server closes, or stays silent for very long.
  [[nodiscard]] bool is_closed_by_server();

  // Valid until the next call. Incomplete if the server has closed.
  [[nodiscard]] media::RtspInput read_rtsp();
  // Passes over any packets that come before the reply.
  media::RtspResponse ask(std::string method, std::string url, media::RtspHeaders headers = {});

 private:
  [[nodiscard]] bool fill();

  storage::Descriptor socket_;
  std::string input_;
  std::size_t consumed_ = 0;
  bool is_closed_ = false;
  int requests_ = 0;
};

// On a connection of its own. `headers` are whole lines.
HttpReply request(std::uint16_t port, std::string_view method, std::string_view target,
                  std::string_view body = "", std::string_view headers = "");

// On loopback, for a program that cannot pick one itself.
[[nodiscard]] std::uint16_t free_port();

}  // namespace stripecast::tests
