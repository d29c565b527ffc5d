#include "server/net/tls.hpp"

#include <fmt/format.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <openssl/err.h>
#include <openssl/ssl.h>

#include <array>
#include <optional>

#include "server/net/task.hpp"

namespace stripecast::server {
namespace {

constexpr std::size_t kRecordBytes = 16 << 10;

void check(int status, std::string_view what, const std::filesystem::path& file) {
  if (status == 1) return;
  const unsigned long error = ERR_peek_error();
  const char* const reason = ERR_reason_error_string(error);
  const std::string cause = ERR_SYSTEM_ERROR(error)
                                ? std::generic_category().message(ERR_GET_REASON(error))
                                : (reason != nullptr ? reason : "it is not PEM");
  ERR_clear_error();
  throw std::runtime_error(fmt::format("cannot use the {} {}: {}", what, file.string(), cause));
}

// While it lasts, the kernel joins records into full segments, which costs far less than one each.
class Cork {
 public:
  explicit Cork(int socket) : socket_(socket) { set(1); }
  Cork(const Cork&) = delete;
  Cork& operator=(const Cork&) = delete;
  ~Cork() { set(0); }

 private:
  void set(int value) const { ::setsockopt(socket_, IPPROTO_TCP, TCP_CORK, &value, sizeof value); }

  int socket_;
};

}  // namespace

void Certificate::reload() {
  std::shared_ptr<SSL_CTX> context(SSL_CTX_new(TLS_server_method()), SSL_CTX_free);
  SSL_CTX_set_min_proto_version(context.get(), TLS1_2_VERSION);
  SSL_CTX_set_options(context.get(), SSL_OP_NO_RENEGOTIATION);
  SSL_CTX_set_mode(context.get(), SSL_MODE_RELEASE_BUFFERS | SSL_MODE_ACCEPT_MOVING_WRITE_BUFFER);
  // Nobody is there to type a pass phrase.
  SSL_CTX_set_default_passwd_cb(
      context.get(), [](char* /*out*/, int /*size*/, int /*writes*/, void* /*data*/) { return 0; });
  check(SSL_CTX_use_certificate_chain_file(context.get(), chain_.c_str()), "certificate", chain_);
  check(SSL_CTX_use_PrivateKey_file(context.get(), key_.c_str(), SSL_FILETYPE_PEM), "key", key_);
  check(SSL_CTX_check_private_key(context.get()), "key", key_);
  const std::scoped_lock lock(mutex_);
  context_ = std::move(context);
}

std::shared_ptr<SSL_CTX> Certificate::context() const {
  const std::scoped_lock lock(mutex_);
  return context_;
}

Tls::Tls(const Certificate& certificate, int socket)
    : connection_(SSL_new(certificate.context().get()), SSL_free) {
  if (!connection_ || SSL_set_fd(connection_.get(), socket) != 1) throw Cancelled();
}

Tls::Want Tls::try_handshake() { return want_after(SSL_accept(connection_.get())); }

// A whole record at a time, so that nothing is left here while the socket looks quiet.
bool Tls::try_receive(std::string& input) {
  std::array<char, kRecordBytes> buffer;
  const int size = SSL_read(connection_.get(), buffer.data(), buffer.size());
  if (want_after(size) != Want::kNothing) return false;
  input.append(buffer.data(), size);
  return true;
}

std::size_t Tls::try_send(std::span<const iovec> parts) {
  std::size_t offered = 0;
  for (const iovec& part : parts) offered += part.iov_len;
  std::size_t sent = std::exchange(sent_ahead_, 0);
  std::optional<Cork> cork;
  if (offered > sent + kRecordBytes) cork.emplace(SSL_get_fd(connection_.get()));
  while (sent < offered) {
    const std::string_view record = record_.empty() ? next_record(parts, sent) : record_;
    if (want_after(SSL_write(connection_.get(), record.data(), static_cast<int>(record.size()))) !=
        Want::kNothing) {
      if (record_.empty()) record_ = record;
      return sent;
    }
    sent += record.size();
    record_.clear();
  }
  sent_ahead_ = sent - offered;
  return offered;
}

// It is copied only if it lies in several parts.
std::string_view Tls::next_record(std::span<const iovec> parts, std::size_t skip) {
  for (const iovec& part : parts) {
    const std::string_view whole(static_cast<const char*>(part.iov_base), part.iov_len);
    const std::string_view bytes =
        whole.substr(std::min(skip, whole.size()), kRecordBytes - record_.size());
    if (bytes.size() == kRecordBytes || parts.size() == 1) return bytes;
    record_ += bytes;
    skip -= std::min(skip, whole.size());
  }
  return record_;
}

void Tls::send_close_notify() {
  SSL_shutdown(connection_.get());
  ERR_clear_error();
}

Tls::Want Tls::want_after(int result) const {
  if (result > 0) return Want::kNothing;
  const int error = SSL_get_error(connection_.get(), result);
  if (error == SSL_ERROR_WANT_READ) return Want::kRead;
  if (error == SSL_ERROR_WANT_WRITE) return Want::kWrite;
  ERR_clear_error();  // It would be taken for that of the thread's next connection.
  throw Cancelled();
}

}  // namespace stripecast::server
