#pragma once

#include <filesystem>
#include <map>
#include <memory>
#include <mutex>

#include "server/access/key.hpp"
#include "server/access/token_keys.hpp"

namespace stripecast::server {

// Null where nobody is known.
using KeyHandle = std::shared_ptr<const Key>;

// The token and the keys that a running server accepts. Safe on any thread.
class KeySet {
 public:
  // It has only the token until reload().
  KeySet(std::filesystem::path library, TokenKeys token);

  // Blocks. A key that was erased before the call is refused once it returns or throws.
  void reload();

  // By an Authorization header: a bearer's secret, or any user's password.
  [[nodiscard]] KeyHandle find(std::string_view header, bool allows_basic = false) const;
  // It lets the page look at a private library, where no header can be set, and change nothing.
  [[nodiscard]] std::string cookie_for(const Key& key) const;
  [[nodiscard]] KeyHandle find_by_cookie(std::string_view cookie) const;
  [[nodiscard]] KeyHandle find_by_name(std::string_view name) const;

 private:
  using Keys = std::map<std::string, KeyHandle, std::less<>>;

  void replace(const std::vector<Key>& keys);
  [[nodiscard]] KeyHandle look_up(const Keys& keys, std::string_view by) const;

  std::filesystem::path library_;
  TokenKeys token_;
  KeyHandle owner_ = std::make_shared<const Key>(Key{kTokenName});
  std::mutex reloading_;
  mutable std::mutex mutex_;
  Keys by_hash_;
  Keys by_name_;
};

}  // namespace stripecast::server
