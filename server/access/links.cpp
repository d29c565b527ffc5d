#include "server/access/links.hpp"

#include <fmt/format.h>

#include "server/clips/stored_form.hpp"
#include "support/encoding.hpp"
#include "support/error.hpp"
#include "support/text.hpp"
#include "support/url.hpp"

namespace stripecast::server {
namespace {

Expiry expiry_after(std::chrono::microseconds life) {
  return std::chrono::ceil<std::chrono::seconds>(std::chrono::system_clock::now() + life);
}

}  // namespace

Links links_to(std::string_view clip, const BaseUrls& base_urls, std::string_view signature) {
  const std::string prefix = signature.empty() ? "" : fmt::format("/s/{}", signature);
  const std::string name = percent_encode(clip);
  const std::string folder = fmt::format("{}{}/clips/{}/", base_urls.http, prefix, name);
  return {folder + "video.mp4", folder + "master.m3u8", folder + "manifest.mpd",
          fmt::format("{}{}/{}", base_urls.rtsp, prefix, name), folder + "player.html"};
}

// A fragment is never sent, so it reaches no log.
std::string login_link(const BaseUrls& base_urls, std::string_view token) {
  return fmt::format("{}/#token={}", base_urls.http, percent_encode(token));
}

SignedLinks make_signed_links(const storage::Manifest& clip, const media::Excerpt& excerpt,
                              std::chrono::microseconds life, const Key& key,
                              const TokenKeys& token, const BaseUrls& base_urls) {
  const LinkTerms terms{
      read_lasting(clip).id, expiry_after(life), to_lasting(excerpt, clip), key.name,
      fmt::format("{:08x}", static_cast<std::uint32_t>(storage::random_number()))};
  const std::string signature = sign_link(token.signing_key(key.hash), terms, clip.name);
  Links links = links_to(clip.name, base_urls, signature);
  if (is_playlist(clip.details)) links.rtsp.clear();
  if (is_playlist(clip.details) || !terms.excerpt.is_whole()) links.mp4.clear();
  return {std::move(links), link_id_of(signature), terms.expiry};
}

LinkToRevoke::LinkToRevoke(std::string_view link, const std::optional<std::string>& clip_name,
                           const TokenKeys& token,
                           const std::function<std::optional<Key>(std::string_view)>& keys)
    : id(link), name(clip_name.value_or("")), terms{.expiry = expiry_after(kMaxLinkLife)} {
  if (is_link_id(link)) {
    require_usage(clip_name.has_value(), "a link's id needs the name of its clip too");
    return;
  }
  const std::string whole = percent_decode(split_url(trim(link)).path);
  // A base path may come first.
  std::string_view signed_path = whole;
  while (signed_path.size() > 1 && !parse_signature(split_signature(signed_path).signature))
    signed_path.remove_prefix(std::min(signed_path.size(), signed_path.find("/s/", 1)));
  const auto [signature, path] = split_signature(signed_path);
  const std::optional<LinkTerms> claimed = parse_signature(signature);
  require_usage(claimed.has_value(), "that is neither a signed link nor the id of one");
  id = link_id_of(signature);
  terms = *claimed;

  // The name is followed by a file over HTTP, and may be by a track over RTSP.
  const std::optional<Key> key = keys(terms.key);
  for (const std::string_view start : {"/clips/", "/"}) {
    if (!key || !path.starts_with(start)) continue;
    const std::string_view rest = path.substr(start.size());
    for (const std::string_view each : {rest.substr(0, rest.rfind('/')), rest}) {
      name = each;
      if (is_genuine(signature, name, *key, token)) return;
    }
  }
  throw UsageError(
      "that link does not open anything here: it is mistyped, or its key has been revoked");
}

std::optional<std::string> LinkToRevoke::find_clip(storage::Catalog& catalog) const {
  std::optional<storage::ClipId> clip = terms.clip ? catalog.find(*terms.clip) : catalog.find(name);
  if (!clip && !terms.clip) clip = catalog.find_by_former_name(name);
  const auto manifest = clip ? catalog.bare_manifest(*clip) : std::nullopt;
  return manifest ? std::optional(manifest->name) : std::nullopt;
}

}  // namespace stripecast::server
