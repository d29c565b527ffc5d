#include "client/load/net/tls.hpp"

#include <fmt/format.h>
#include <openssl/err.h>
#include <openssl/ssl.h>
#include <openssl/x509v3.h>

#include <csignal>

#include "support/error.hpp"

namespace stripecast::client {

TlsContext::TlsContext(const std::filesystem::path& authorities)
    : context_(SSL_CTX_new(TLS_client_method()), SSL_CTX_free) {
  constexpr std::size_t kReadAhead = 64 << 10;
  if (!context_) throw std::bad_alloc();
  // OpenSSL writes to its sockets without MSG_NOSIGNAL.
  std::ignore = std::signal(SIGPIPE, SIG_IGN);
  SSL_CTX_set_verify(context_.get(), SSL_VERIFY_PEER, nullptr);
  SSL_CTX_set_options(context_.get(), SSL_OP_IGNORE_UNEXPECTED_EOF);
  SSL_CTX_set_mode(context_.get(), SSL_MODE_ENABLE_PARTIAL_WRITE | SSL_MODE_RELEASE_BUFFERS);
  SSL_CTX_set_read_ahead(context_.get(), 1);
  SSL_CTX_set_default_read_buffer_len(context_.get(), kReadAhead);
  if (authorities.empty()) {
    SSL_CTX_set_default_verify_paths(context_.get());
    return;
  }
  // The file may hold the server's own certificate in place of its authority's.
  X509_VERIFY_PARAM_set_flags(SSL_CTX_get0_param(context_.get()), X509_V_FLAG_PARTIAL_CHAIN);
  require_usage(SSL_CTX_load_verify_file(context_.get(), authorities.c_str()) == 1,
                fmt::format("--ca: cannot read a PEM certificate from {}", authorities.string()));
}

TlsSession::TlsSession(const TlsContext& context, int socket, const std::string& host)
    : session_(SSL_new(context.context_.get()), SSL_free) {
  if (!session_) throw std::bad_alloc();
  SSL_set_fd(session_.get(), socket);
  if (X509_VERIFY_PARAM_set1_ip_asc(SSL_get0_param(session_.get()), host.c_str()) == 1) return;
  SSL_set1_host(session_.get(), host.c_str());
  SSL_set_tlsext_host_name(session_.get(), host.c_str());
}

TlsSession::State TlsSession::shake_hands() {
  ERR_clear_error();
  const State state = state_after(SSL_connect(session_.get()));
  if (state != State::kClosed) return state;
  if (const long verdict = SSL_get_verify_result(session_.get()); verdict != X509_V_OK) {
    throw std::runtime_error(
        fmt::format("the server's certificate is not trusted ({}); --ca names one to trust",
                    X509_verify_cert_error_string(verdict)));
  }
  const char* const reason = ERR_reason_error_string(ERR_peek_error());
  throw std::runtime_error(fmt::format("the server does not answer in TLS ({})",
                                       reason != nullptr ? reason : "it closed the connection"));
}

TlsSession::Result TlsSession::read(std::span<char> buffer) {
  ERR_clear_error();
  Result result;
  while (result.bytes < buffer.size() && result.state == State::kDone) {
    const std::span rest = buffer.subspan(result.bytes);
    std::size_t size = 0;
    result.state = state_after(SSL_read_ex(session_.get(), rest.data(), rest.size(), &size));
    result.bytes += size;
  }
  waits_for_socket_ = result.state == State::kWantsRead;
  return result;
}

TlsSession::Result TlsSession::write(std::string_view bytes) {
  ERR_clear_error();
  std::size_t size = 0;
  const State state = state_after(SSL_write_ex(session_.get(), bytes.data(), bytes.size(), &size));
  return {state, size};
}

bool TlsSession::has_input() const {
  return !waits_for_socket_ && (SSL_has_pending(session_.get()) == 1 ||
                                (SSL_get_shutdown(session_.get()) & SSL_RECEIVED_SHUTDOWN) != 0);
}

TlsSession::State TlsSession::state_after(int result) const {
  switch (SSL_get_error(session_.get(), result)) {
    case SSL_ERROR_NONE:
      return State::kDone;
    case SSL_ERROR_WANT_READ:
      return State::kWantsRead;
    case SSL_ERROR_WANT_WRITE:
      return State::kWantsWrite;
    default:
      return State::kClosed;
  }
}

}  // namespace stripecast::client
