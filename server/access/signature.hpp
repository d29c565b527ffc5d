// The part of a signed link that follows /s/. See docs/links.md.
#pragma once

#include <chrono>
#include <optional>
#include <string>
#include <string_view>

#include "server/access/key.hpp"
#include "server/access/token_keys.hpp"
#include "server/clips/lasting_details.hpp"
#include "server/clips/lasting_excerpt.hpp"

namespace stripecast::server {

// What a signature allows.
struct LinkTerms {
  std::optional<LastingId> clip;  // Without it, the link goes by the name in its URL.
  Expiry expiry;
  LastingExcerpt excerpt;
  std::string key = kTokenName;  // That has signed it.
  std::string nonce;             // Tells it from other links with the same terms.
};

// `name` is the clip's, as the link's URL has it.
[[nodiscard]] std::string sign_link(std::string_view signing_key, const LinkTerms& terms,
                                    std::string_view name);
// What it claims, in the present form or the first. That proves nothing yet.
[[nodiscard]] std::optional<LinkTerms> parse_signature(std::string_view signature);
// `key` is the one that it names.
[[nodiscard]] bool is_genuine(std::string_view signature, std::string_view name, const Key& key,
                              const TokenKeys& token);

// Names a link in logs and lists. The link cannot be made from it.
[[nodiscard]] std::string link_id_of(std::string_view signature);
[[nodiscard]] bool is_link_id(std::string_view text);

}  // namespace stripecast::server
