#include "server/access/key_set.hpp"

#include "server/access/key_files.hpp"
#include "support/encoding.hpp"
#include "support/text.hpp"

namespace stripecast::server {

KeySet::KeySet(std::filesystem::path library, TokenKeys token)
    : library_(std::move(library)), token_(std::move(token)) {}

void KeySet::reload() {
  const std::scoped_lock turn(reloading_);
  try {
    replace(read_keys(library_));
  } catch (const std::runtime_error&) {
    replace({});
    throw;
  }
}

void KeySet::replace(const std::vector<Key>& keys) {
  Keys by_hash;
  Keys by_name;
  for (const Key& key : keys)
    by_hash[key.hash] = by_name[key.name] = std::make_shared<const Key>(key);
  const std::scoped_lock lock(mutex_);
  by_hash_.swap(by_hash);
  by_name_.swap(by_name);
}

KeyHandle KeySet::find(std::string_view header, bool allows_basic) const {
  const auto [scheme, credentials] = split_once(trim(header), ' ');
  std::string secret;
  if (equals_ignoring_case(scheme, "Bearer")) secret = trim(credentials);
  if (allows_basic && equals_ignoring_case(scheme, "Basic"))
    secret = split_once(from_base64(trim(credentials)).value_or(""), ':').second;
  if (secret.empty()) return nullptr;
  return token_.is_token(secret) ? owner_ : look_up(by_hash_, hash_secret(secret));
}

std::string KeySet::cookie_for(const Key& key) const {
  return token_.cookie(key.hash) + (key.is_token() ? "" : ":" + key.name);
}

KeyHandle KeySet::find_by_cookie(std::string_view cookie) const {
  const auto [proof, name] = split_once(cookie, ':');
  const KeyHandle key = name.empty() ? owner_ : look_up(by_name_, name);
  return key && token_.is_cookie(proof, key->hash) ? key : nullptr;
}

KeyHandle KeySet::find_by_name(std::string_view name) const {
  return name == kTokenName ? owner_ : look_up(by_name_, name);
}

KeyHandle KeySet::look_up(const Keys& keys, std::string_view by) const {
  const std::scoped_lock lock(mutex_);
  const auto found = keys.find(by);
  return found == keys.end() ? nullptr : found->second;
}

}  // namespace stripecast::server
