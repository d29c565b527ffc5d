#include "server/clips/lasting_details.hpp"

#include <fmt/format.h>

#include <boost/json.hpp>
#include <charconv>

#include "support/error.hpp"
#include "support/unicode.hpp"

namespace stripecast::server {
namespace {

namespace json = boost::json;

constexpr std::size_t kIdDigits = 16;
constexpr std::size_t kMaxFormerNames = 32;
constexpr std::size_t kMaxRevokedLinks = 1000;

void erase_name(std::vector<std::string>& names, std::string_view name) {
  std::erase_if(names, [name](const std::string& each) { return is_same_text(each, name); });
}

}  // namespace

std::string print_id(LastingId id) {
  return fmt::format("{:016x}", static_cast<std::uint64_t>(id));
}

std::optional<LastingId> parse_id(std::string_view text) {
  std::uint64_t id = 0;
  const char* const end = std::from_chars(text.data(), text.data() + text.size(), id, 16).ptr;
  if (text.size() != kIdDigits || end != text.data() + text.size()) return std::nullopt;
  return LastingId{id};
}

LastingDetails read_lasting(std::string_view details, storage::ClipId clip) {
  const json::value all = json::parse(details);
  const json::object& fields = all.as_object();
  LastingDetails lasting{static_cast<LastingId>(clip)};
  if (const json::value* const id = fields.if_contains("id"))
    lasting.id = parse_id(id->as_string()).value_or(lasting.id);
  if (const json::value* const names = fields.if_contains("former_names"))
    lasting.former_names = json::value_to<std::vector<std::string>>(*names);
  if (const json::value* const links = fields.if_contains("revoked_links")) {
    for (const auto& [link, expiry] : links->as_object())
      lasting.revoked_links.emplace(link, std::chrono::seconds(expiry.to_number<std::int64_t>()));
  }
  return lasting;
}

std::string with_lasting(std::string_view details, const LastingDetails& lasting) {
  json::value all = json::parse(without_lasting(details));
  json::object& fields = all.as_object();
  fields["id"] = print_id(lasting.id);
  if (!lasting.former_names.empty())
    fields["former_names"] = json::value_from(lasting.former_names);
  if (!lasting.revoked_links.empty()) {
    json::object& links = fields["revoked_links"].emplace_object();
    for (const auto& [link, expiry] : lasting.revoked_links)
      links[link] = expiry.time_since_epoch().count();
  }
  return json::serialize(all);
}

std::string without_lasting(std::string_view details) {
  json::object rest;
  for (const json::value all = json::parse(details); const auto& [key, value] : all.as_object()) {
    if (key != "id" && key != "former_names" && key != "revoked_links") rest[key] = value;
  }
  return json::serialize(rest);
}

void note_renaming(storage::Manifest& clip, std::string_view name) {
  if (is_same_text(clip.name, name)) return;
  LastingDetails lasting = read_lasting(clip);
  std::vector<std::string>& names = lasting.former_names;
  erase_name(names, name);
  erase_name(names, clip.name);
  names.push_back(clip.name);
  if (names.size() > kMaxFormerNames) names.erase(names.begin());
  clip.details = with_lasting(clip.details, lasting);
}

void forget_former_name(storage::Manifest& clip, std::string_view name) {
  LastingDetails lasting = read_lasting(clip);
  erase_name(lasting.former_names, name);
  clip.details = with_lasting(clip.details, lasting);
}

void note_revoked_link(storage::Manifest& clip, const std::string& link,
                       std::chrono::sys_seconds expiry) {
  LastingDetails lasting = read_lasting(clip);
  std::erase_if(lasting.revoked_links, [now = std::chrono::system_clock::now()](const auto& each) {
    return each.second < now;
  });
  lasting.revoked_links.emplace(link, expiry);
  if (lasting.revoked_links.size() > kMaxRevokedLinks)
    throw UsageError(fmt::format(
        "a clip can have at most {} revoked links that have not expired; revoke the key that made "
        "them",
        kMaxRevokedLinks));
  clip.details = with_lasting(clip.details, lasting);
}

}  // namespace stripecast::server
