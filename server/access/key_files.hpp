// Each key is a file in LIBRARY/keys, which has only the hash of its secret. These calls block.
#pragma once

#include <filesystem>
#include <vector>

#include "server/access/key.hpp"

namespace stripecast::server {

[[nodiscard]] std::string hash_secret(std::string_view secret);

// In order of name. It warns of a damaged one, and leaves that out.
[[nodiscard]] std::vector<Key> read_keys(const std::filesystem::path& library);
// Returns its new secret.
[[nodiscard]] std::string store_key(const std::filesystem::path& library, const Key& key);
void erase_key(const std::filesystem::path& library, std::string_view name);

}  // namespace stripecast::server
