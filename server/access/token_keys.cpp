#include "server/access/token_keys.hpp"

#include <fmt/format.h>
#include <openssl/crypto.h>
#include <openssl/hmac.h>

#include "support/encoding.hpp"
#include "support/text.hpp"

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
  const std::string_view signature = split_once(path.substr(kPrefix.size()), '/').first;
  if (signature.size() < 2 * kSecretBytes) return {{}, path};
  return {signature, path.substr(kPrefix.size() + signature.size())};
}

bool TokenKeys::is_token(std::string_view text) const { return are_equal(text, token_); }

bool TokenKeys::authorizes(std::string_view header, bool allows_basic) const {
  const auto [scheme, credentials] = split_once(trim(header), ' ');
  if (equals_ignoring_case(scheme, "Bearer")) return is_token(trim(credentials));
  if (!allows_basic || !equals_ignoring_case(scheme, "Basic")) return false;
  return is_token(split_once(from_base64(trim(credentials)).value_or(""), ':').second);
}

std::string TokenKeys::cookie() const { return to_hex(derive("cookie", "")); }

bool TokenKeys::is_cookie(std::string_view text) const { return are_equal(text, cookie()); }

std::string TokenKeys::sign(std::string_view clip, Expiry expiry) const {
  const auto seconds = expiry.time_since_epoch().count();
  return fmt::format("{}-{}", seconds, to_hex(derive("link", fmt::format("{} {}", seconds, clip))));
}

std::optional<Expiry> TokenKeys::expiry_of(std::string_view signature,
                                           std::string_view clip) const {
  const Expiry expiry{std::chrono::seconds(
      parse_number<std::int64_t>(split_once(signature, '-').first).value_or(0))};
  return are_equal(signature, sign(clip, expiry)) ? std::optional(expiry) : std::nullopt;
}

std::string TokenKeys::hls_key(std::string_view version) const { return derive("hls", version); }

std::string TokenKeys::hls_key_name() const { return to_hex(derive("hls name", "").substr(0, 4)); }

std::string TokenKeys::derive(std::string_view purpose, std::string_view subject) const {
  return hmac(hmac(token_, purpose), subject).substr(0, kSecretBytes);
}

}  // namespace stripecast::server
