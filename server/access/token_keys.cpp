#include "server/access/token_keys.hpp"

#include <fmt/format.h>
#include <openssl/crypto.h>
#include <openssl/hmac.h>

#include "support/encoding.hpp"
#include "support/text.hpp"
#include "support/unicode.hpp"

namespace stripecast::server {
namespace {

constexpr std::size_t kSecretBytes = 16;

}  // namespace

std::string hmac(std::string_view key, std::string_view message) {
  std::string digest(EVP_MAX_MD_SIZE, '\0');
  unsigned size = 0;
  if (HMAC(EVP_sha256(), key.data(), static_cast<int>(key.size()),
           reinterpret_cast<const unsigned char*>(message.data()), message.size(),
           reinterpret_cast<unsigned char*>(digest.data()), &size) == nullptr) {
    throw std::runtime_error("cannot compute an HMAC");
  }
  digest.resize(size);
  return digest;
}

bool are_equal(std::string_view one, std::string_view other) {
  return one.size() == other.size() && CRYPTO_memcmp(one.data(), other.data(), one.size()) == 0;
}

// A clip's own name may start with "s/", so the signature must look like one.
SignedPath split_signature(std::string_view path) {
  constexpr std::string_view kPrefix = "/s/";
  if (!path.starts_with(kPrefix)) return {{}, path};
  const std::string_view signature = split_once(path.substr(kPrefix.size()), '/').first;
  if (signature.size() < 2 * kSecretBytes) return {{}, path};
  return {signature, path.substr(kPrefix.size() + signature.size())};
}

bool TokenKeys::is_token(std::string_view text) const { return are_equal(text, token_); }

std::string TokenKeys::cookie(std::string_view key_hash) const {
  return to_hex(derive("cookie", key_hash));
}

std::string TokenKeys::cookie_name() const {
  return "stripecast_login_" + to_hex(derive("cookie name", "").substr(0, 4));
}

bool TokenKeys::is_cookie(std::string_view text, std::string_view key_hash) const {
  return are_equal(text, cookie(key_hash));
}

std::string TokenKeys::signing_key(std::string_view key_hash) const {
  return to_hex(derive("signing key", key_hash));
}

bool TokenKeys::is_old_signature(std::string_view signature, std::string_view clip) const {
  const std::string_view expiry = split_once(signature, '-').first;
  const auto is_for = [&](std::string_view name) {
    return are_equal(
        signature,
        fmt::format("{}-{}", expiry, to_hex(derive("link", fmt::format("{} {}", expiry, name)))));
  };
  return is_for(clip) || is_for(to_nfc(clip)) || is_for(to_nfd(clip));
}

std::string TokenKeys::hls_key(std::string_view version) const { return derive("hls", version); }

std::string TokenKeys::hls_key_name() const { return to_hex(derive("hls name", "").substr(0, 4)); }

std::string TokenKeys::derive(std::string_view purpose, std::string_view subject) const {
  return hmac(hmac(token_, purpose), subject).substr(0, kSecretBytes);
}

}  // namespace stripecast::server
