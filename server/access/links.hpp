#pragma once

#include <functional>
#include <optional>
#include <string>

#include "server/access/signature.hpp"
#include "server/access/token_keys.hpp"
#include "storage/catalog/catalog.hpp"

namespace stripecast::server {

inline constexpr std::chrono::hours kDefaultLinkLife{24};
inline constexpr std::chrono::days kMaxLinkLife{366};

// Each is a scheme, an authority and any base path, such as "https://films.example:8443/video".
struct BaseUrls {
  std::string http;
  std::string rtsp;
};

struct Links {
  std::string mp4;
  std::string hls;
  std::string dash;
  std::string rtsp;
  std::string page;
};

// They are plain if `signature` is empty.
[[nodiscard]] Links links_to(std::string_view clip, const BaseUrls& base_urls,
                             std::string_view signature = {});
[[nodiscard]] std::string login_link(const BaseUrls& base_urls, std::string_view token);

struct SignedLinks {
  Links links;  // Those that do not suit the clip or the excerpt are empty.
  std::string id;
  Expiry expiry;
};

// Throws a UsageError for an excerpt that the clip does not have.
[[nodiscard]] SignedLinks make_signed_links(const storage::Manifest& clip,
                                            const media::Excerpt& excerpt,
                                            std::chrono::microseconds life, const Key& key,
                                            const TokenKeys& token, const BaseUrls& base_urls);

// A link that is to be revoked, from its URL, or from its id and its clip's name.
struct LinkToRevoke {
  // Throws a UsageError if it is neither. `keys` finds one by its name.
  LinkToRevoke(std::string_view link, const std::optional<std::string>& clip_name,
               const TokenKeys& token,
               const std::function<std::optional<Key>(std::string_view)>& keys);

  // Empty if that has gone.
  [[nodiscard]] std::optional<std::string> find_clip(storage::Catalog& catalog) const;

  std::string id;
  std::string name;
  LinkTerms terms;
};

}  // namespace stripecast::server
