#pragma once

#include <sys/uio.h>

#include <filesystem>
#include <memory>
#include <mutex>
#include <span>
#include <string>

struct ssl_st;
struct ssl_ctx_st;

namespace stripecast::server {

// The server's certificate and key. Safe on any thread.
class Certificate {
 public:
  Certificate(std::filesystem::path chain, std::filesystem::path key)
      : chain_(std::move(chain)), key_(std::move(key)) {
    reload();
  }

  // For new connections. Throws, and keeps what it had, if the files will not do.
  void reload();
  [[nodiscard]] std::shared_ptr<ssl_ctx_st> context() const;

 private:
  std::filesystem::path chain_;
  std::filesystem::path key_;
  mutable std::mutex mutex_;
  std::shared_ptr<ssl_ctx_st> context_;
};

// TLS on a socket that never blocks. Any call throws Cancelled once the connection is lost.
class Tls {
 public:
  enum class Want : std::uint8_t { kNothing, kRead, kWrite };

  Tls(const Certificate& certificate, int socket);

  [[nodiscard]] Want try_handshake();
  // Returns whether anything came.
  [[nodiscard]] bool try_receive(std::string& input);
  // Returns how much it took. The rest must be the start of the next offer.
  [[nodiscard]] std::size_t try_send(std::span<const iovec> parts);
  void send_close_notify();

 private:
  [[nodiscard]] std::string_view next_record(std::span<const iovec> parts, std::size_t skip);
  [[nodiscard]] Want want_after(int result) const;

  std::shared_ptr<ssl_st> connection_;
  std::string record_;          // Offered, but the socket has not taken all of it yet.
  std::size_t sent_ahead_ = 0;  // Of a record that was longer than the offer that finished it.
};

}  // namespace stripecast::server
