#include "server/access/keys.hpp"

#include <fmt/format.h>
#include <openssl/crypto.h>
#include <openssl/hmac.h>

#include "media/text/encoding.hpp"
#include "media/text/scan.hpp"

namespace stripecast::server {
namespace {

constexpr std::size_t kSecretBytes = 16;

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

// In a time that does not tell where they differ.
bool are_equal(std::string_view one, std::string_view other) {
  return one.size() == other.size() && CRYPTO_memcmp(one.data(), other.data(), one.size()) == 0;
}

}  // namespace

// A clip's own name may start with "s/", so the signature must look like one.
SignedPath split_signature(std::string_view path) {
  constexpr std::string_view kPrefix = "/s/";
  if (!path.starts_with(kPrefix)) return {{}, path};
  const std::string_view signature = media::cut(path.substr(kPrefix.size()), '/').first;
  if (signature.size() < 2 * kSecretBytes) return {{}, path};
  return {signature, path.substr(kPrefix.size() + signature.size())};
}

bool Keys::is_token(std::string_view text) const { return are_equal(text, token_); }

bool Keys::authorizes(std::string_view header, bool allows_basic) const {
  const auto [scheme, credentials] = media::cut(media::trim(header), ' ');
  if (media::equals_ignoring_case(scheme, "Bearer")) return is_token(media::trim(credentials));
  if (!allows_basic || !media::equals_ignoring_case(scheme, "Basic")) return false;
  return is_token(
      media::cut(media::from_base64(media::trim(credentials)).value_or(""), ':').second);
}

std::string Keys::cookie() const { return media::to_hex(derive("cookie", "")); }

bool Keys::is_cookie(std::string_view text) const { return are_equal(text, cookie()); }

std::string Keys::sign(std::string_view clip, Expiry expiry) const {
  const auto seconds = expiry.time_since_epoch().count();
  return fmt::format("{}-{}", seconds,
                     media::to_hex(derive("link", fmt::format("{} {}", seconds, clip))));
}

std::optional<Expiry> Keys::expiry_of(std::string_view signature, std::string_view clip) const {
  const Expiry expiry{std::chrono::seconds(
      media::parse_number<std::int64_t>(media::cut(signature, '-').first).value_or(0))};
  return are_equal(signature, sign(clip, expiry)) ? std::optional(expiry) : std::nullopt;
}

std::string Keys::hls_key(std::string_view version) const { return derive("hls", version); }

std::string Keys::hls_key_name() const {
  return media::to_hex(derive("hls name", "").substr(0, 4));
}

std::string Keys::derive(std::string_view purpose, std::string_view subject) const {
  return hmac(hmac(token_, purpose), subject).substr(0, kSecretBytes);
}

}  // namespace stripecast::server
