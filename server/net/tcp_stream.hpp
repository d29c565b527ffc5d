#pragma once

#include <sys/uio.h>

#include <boost/asio/ip/tcp.hpp>
#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <string_view>

#include "server/net/forwarding.hpp"
#include "server/net/task.hpp"
#include "server/net/tls.hpp"

namespace stripecast::server {

inline iovec to_iovec(std::string_view bytes) {
  return {const_cast<char*>(bytes.data()), bytes.size()};
}

// A viewer's TCP connection. Sending is split into a try and a wait, so that cached blocks are
// held only during the try. Any call throws Cancelled once the connection is lost.
class TcpStream {
 public:
  // `place` is held for as long as the connection lasts.
  TcpStream(asio::ip::tcp::socket socket, std::shared_ptr<const void> place);

  // If the peer begins with a PROXY line, the viewer that it names is the peer from then on.
  [[nodiscard]] Task<> read_proxy_line();
  [[nodiscard]] bool is_proxied() const { return is_proxied_; }
  // All else goes through TLS after this.
  [[nodiscard]] Task<> handshake(const Certificate& certificate);
  [[nodiscard]] bool is_secure() const { return tls_.has_value(); }
  [[nodiscard]] std::uint64_t bytes_sent() const { return bytes_sent_; }

  [[nodiscard]] const Executor& executor() const { return executor_; }
  [[nodiscard]] const asio::ip::address& peer() const { return peer_; }
  [[nodiscard]] asio::ip::address local() const { return socket_.local_endpoint().address(); }
  [[nodiscard]] bool peer_has_closed();

  // Keeps what waits unsent in the kernel to about half a second.
  void fit_backlog_to(double bytes_per_second);
  // Lets it take this much at once, within reason, until that is called again.
  void widen_backlog_to(std::uint64_t bytes);
  // For a reader who takes all that it asks for. Its bytes then go in fewer, larger calls.
  void allow_backlog();

  // Appends what has come; returns false if nothing has by the deadline.
  [[nodiscard]] Task<bool> receive(std::string& input, Clock::time_point deadline);
  // The same, but being late loses the connection, however much trickles in.
  [[nodiscard]] Task<> receive_in_time(std::string& input, Clock::time_point deadline);

  // `has_more` holds back a short packet for what follows.
  [[nodiscard]] Task<> send(std::string_view bytes, bool has_more = false);
  // These return how much was taken, which may be nothing; the rest must be offered next.
  [[nodiscard]] std::size_t try_send(std::span<const iovec> parts, bool has_more = false);
  // The file has the same `bytes` at that offset.
  [[nodiscard]] std::size_t try_send_file(int descriptor, std::uint64_t offset,
                                          std::string_view bytes);
  [[nodiscard]] Task<> wait_until_writable();

  // Ends the connection so that the peer still gets what was sent, whatever it has sent itself.
  [[nodiscard]] Task<> finish();
  // Ends it at once; waiting tasks wake up.
  void abort();

 private:
  struct Readiness {
    explicit Readiness(const Executor& executor) : event(executor) {}

    Event event;
    bool is_watched = false;
  };

  [[nodiscard]] Task<bool> wait(asio::socket_base::wait_type type, Clock::time_point deadline);
  [[nodiscard]] bool try_receive(std::string& input);

  Executor executor_;
  asio::ip::tcp::socket socket_;
  std::shared_ptr<const void> place_;
  std::optional<Tls> tls_;
  bool allows_backlog_ = false;
  bool is_proxied_ = false;
  std::uint64_t bytes_sent_ = 0;
  asio::ip::address peer_;
  std::shared_ptr<Readiness> readable_;
  std::shared_ptr<Readiness> writable_;
};

}  // namespace stripecast::server
