#pragma once

#include <chrono>
#include <optional>
#include <string>
#include <string_view>

namespace stripecast::server {

using Expiry = std::chrono::sys_seconds;

[[nodiscard]] inline bool has_passed(Expiry expiry) {
  return std::chrono::floor<std::chrono::seconds>(std::chrono::system_clock::now()) >= expiry;
}

// With SHA-256.
[[nodiscard]] std::string hmac(std::string_view key, std::string_view message);
// In a time that does not tell where they differ.
[[nodiscard]] bool are_equal(std::string_view one, std::string_view other);

// A path, less any /s/SIGNATURE before it.
struct SignedPath {
  std::string_view signature;  // Empty if it had none.
  std::string_view path;
};

[[nodiscard]] SignedPath split_signature(std::string_view path);

// All that is derived from the token, so that servers that share it agree on everything.
class TokenKeys {
 public:
  explicit TokenKeys(std::string token) : token_(std::move(token)) {}

  [[nodiscard]] bool is_token(std::string_view text) const;

  // Proves a login with the key of that hash.
  [[nodiscard]] std::string cookie(std::string_view key_hash) const;
  // Browsers share cookies between the ports of a host, so each token has its own.
  [[nodiscard]] std::string cookie_name() const;
  [[nodiscard]] bool is_cookie(std::string_view text, std::string_view key_hash) const;

  // With which the key of that hash signs links.
  [[nodiscard]] std::string signing_key(std::string_view key_hash) const;
  // One in the form of the first release, which goes by the clip's name. It may have expired.
  [[nodiscard]] bool is_old_signature(std::string_view signature, std::string_view clip) const;

  // The 16 bytes with which a clip's HLS segments are encrypted, and a public name for all such
  // keys.
  [[nodiscard]] std::string hls_key(std::string_view version) const;
  [[nodiscard]] std::string hls_key_name() const;

 private:
  [[nodiscard]] std::string derive(std::string_view purpose, std::string_view subject) const;

  std::string token_;
};

}  // namespace stripecast::server
