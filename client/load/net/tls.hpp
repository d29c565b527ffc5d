#pragma once

#include <cstddef>
#include <filesystem>
#include <memory>
#include <span>
#include <string>
#include <string_view>

struct ssl_ctx_st;
struct ssl_st;

namespace stripecast::client {

// Whom the viewers trust. Any thread may use it.
class TlsContext {
 public:
  TlsContext() : TlsContext(std::filesystem::path()) {}
  // With no file, the system's authorities. Throws a UsageError if it holds no certificate.
  explicit TlsContext(const std::filesystem::path& authorities);

 private:
  friend class TlsSession;
  std::shared_ptr<ssl_ctx_st> context_;
};

// TLS on a socket that does not block. OpenSSL reads the socket itself, so that a viewer can take
// what has come without waiting, as on a plain one.
class TlsSession {
 public:
  enum class State : std::uint8_t { kDone, kWantsRead, kWantsWrite, kClosed };
  struct Result {
    State state{};
    std::size_t bytes = 0;
  };

  TlsSession(const TlsContext& context, int socket, const std::string& host);

  // Throws with the reason if the server cannot be trusted.
  [[nodiscard]] State shake_hands();
  [[nodiscard]] Result read(std::span<char> buffer);
  Result write(std::string_view bytes);
  // Then a read may give something although the socket has nothing.
  [[nodiscard]] bool has_input() const;

 private:
  [[nodiscard]] State state_after(int result) const;

  std::shared_ptr<ssl_st> session_;
  bool waits_for_socket_ = false;
};

}  // namespace stripecast::client
