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
  // Whether an Authorization header holds the token: as a bearer's, or as any user's password.
  [[nodiscard]] bool authorizes(std::string_view header, bool allows_basic = false) const;

  // Lets the page look at a private library, where no header can be set. It can change nothing.
  [[nodiscard]] std::string cookie() const;
  [[nodiscard]] bool is_cookie(std::string_view text) const;

  [[nodiscard]] std::string sign(std::string_view clip, Expiry expiry) const;
  // Empty unless the signature is ours, and for that clip. It may have passed.
  [[nodiscard]] std::optional<Expiry> expiry_of(std::string_view signature,
                                                std::string_view clip) const;

  // The 16 bytes with which a clip's HLS segments are encrypted, and a public name for all such
  // keys.
  [[nodiscard]] std::string hls_key(std::string_view version) const;
  [[nodiscard]] std::string hls_key_name() const;

 private:
  [[nodiscard]] std::string derive(std::string_view purpose, std::string_view subject) const;

  std::string token_;
};

}  // namespace stripecast::server
