#include "server/access/signature.hpp"

#include <fmt/format.h>

#include <array>

#include "server/access/key_files.hpp"
#include "support/encoding.hpp"
#include "support/text.hpp"
#include "support/unicode.hpp"

namespace stripecast::server {
namespace {

constexpr std::string_view kSignatureMark = "v2~";
constexpr std::size_t kMacBytes = 16;
constexpr std::size_t kLinkIdDigits = 16;

// `fields` end in their separator.
std::string mac_of(std::string_view signing_key, std::string_view fields, std::string_view name) {
  return to_hex(hmac(signing_key, std::string(fields) + to_nfc(name)).substr(0, kMacBytes));
}

std::string print_milliseconds(std::optional<media::MediaTime> time) {
  return time ? std::to_string(std::chrono::round<std::chrono::milliseconds>(*time).count()) : "";
}

std::optional<media::MediaTime> parse_milliseconds(std::string_view text) {
  const auto count = parse_number<std::uint32_t>(text);
  return count ? std::optional<media::MediaTime>(std::chrono::milliseconds(*count)) : std::nullopt;
}

}  // namespace

std::string sign_link(std::string_view signing_key, const LinkTerms& terms, std::string_view name) {
  const std::string fields =
      fmt::format("{}{}~{}~{}~{}~{}~{}~", kSignatureMark, terms.clip ? print_id(*terms.clip) : "",
                  terms.expiry.time_since_epoch().count(), print_milliseconds(terms.excerpt.start),
                  print_milliseconds(terms.excerpt.end), terms.key, terms.nonce);
  return fields + mac_of(signing_key, fields, name);
}

std::optional<LinkTerms> parse_signature(std::string_view signature) {
  const auto terms_until = [](std::string_view seconds) -> std::optional<LinkTerms> {
    const auto count = parse_number<std::uint32_t>(seconds);
    if (!count) return std::nullopt;
    return LinkTerms{.expiry = Expiry(std::chrono::seconds(*count))};
  };
  if (!signature.starts_with(kSignatureMark)) return terms_until(split_once(signature, '-').first);

  std::array<std::string_view, 6> fields;
  std::string_view rest = signature.substr(kSignatureMark.size());
  for (std::string_view& field : fields) std::tie(field, rest) = split_once(rest, '~');
  const auto& [clip, expiry, start, end, key, nonce] = fields;
  std::optional<LinkTerms> terms = terms_until(expiry);
  if (!terms || rest.size() != 2 * kMacBytes) return std::nullopt;
  *terms = {parse_id(clip),
            terms->expiry,
            {parse_milliseconds(start), parse_milliseconds(end)},
            std::string(key),
            std::string(nonce)};
  // A limit that is misspelt must not pass for none.
  if (clip.empty() == terms->clip.has_value() ||
      start.empty() == terms->excerpt.start.has_value() ||
      end.empty() == terms->excerpt.end.has_value())
    return std::nullopt;
  return terms;
}

bool is_genuine(std::string_view signature, std::string_view name, const Key& key,
                const TokenKeys& token) {
  if (!signature.starts_with(kSignatureMark)) return token.is_old_signature(signature, name);
  const std::size_t mac = signature.rfind('~') + 1;
  return are_equal(signature.substr(mac),
                   mac_of(token.signing_key(key.hash), signature.substr(0, mac), name));
}

std::string link_id_of(std::string_view signature) {
  return hash_secret(signature).substr(0, kLinkIdDigits);
}

bool is_link_id(std::string_view text) {
  return text.size() == kLinkIdDigits &&
         text.find_first_not_of("0123456789abcdef") == std::string_view::npos;
}

}  // namespace stripecast::server
