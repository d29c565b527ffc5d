// token, key and link.

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <boost/json/serialize.hpp>
#include <boost/json/value_to.hpp>

#include "server/access/key_files.hpp"
#include "server/access/links.hpp"
#include "server/access/token.hpp"
#include "server/commands/commands.hpp"
#include "server/control/control_channel.hpp"
#include "server/control/library_client.hpp"
#include "server/control/reports.hpp"
#include "storage/library/clip_editor.hpp"

namespace stripecast::server {
namespace {

// Empty if no server runs.
std::optional<boost::json::object> ask_server(const std::filesystem::path& library,
                                              boost::json::object request) {
  const auto channel = ControlChannel::connect(library);
  if (!channel) return std::nullopt;
  channel->send_request(std::move(request));
  return channel->receive_reply();
}

// Those of the running server, or else the defaults.
BaseUrls find_base_urls(const std::filesystem::path& library) {
  const auto reply = ask_server(library, {{"command", "origins"}});
  if (!reply) return {"http://" + ServeOptions().http, "rtsp://" + ServeOptions().rtsp};
  return {text_at(*reply, "http"), text_at(*reply, "rtsp")};
}

void tell_of_key(const KeyOptions& options, std::string_view verb) {
  ask_server(options.library, {{"command", "reload keys"},
                               {"change", fmt::format("{} the key {:?}", verb, options.name)}});
}

std::string to_base_url(std::string_view scheme, std::string given) {
  while (given.ends_with('/')) given.pop_back();
  return given.find("://") == std::string::npos ? fmt::format("{}://{}", scheme, given) : given;
}

std::optional<Key> find_key(const std::filesystem::path& library, std::string_view name) {
  if (name == kTokenName) return Key{kTokenName};
  const std::vector<Key> keys = read_keys(library);
  const auto key = std::ranges::find(keys, name, &Key::name);
  return key != keys.end() ? std::optional(*key) : std::nullopt;
}

}  // namespace

void print_token(const std::filesystem::path& library, bool as_link) {
  const std::string token = read_token(library);
  fmt::print("{}\n", as_link ? login_link(find_base_urls(library), token) : token);
}

void add_key(const KeyOptions& options) {
  const Key key =
      parse_key({{"name", options.name},
                 {"can", boost::json::array(options.rights.begin(), options.rights.end())},
                 {"under", options.folder}});
  fmt::print("{}\n", store_key(options.library, key));
  tell_of_key(options, "added");
}

void list_keys(const std::filesystem::path& library, bool as_json) {
  boost::json::array keys;
  for (const Key& key : read_keys(library)) keys.push_back(describe(key));
  if (as_json)
    return fmt::print("{}\n", boost::json::serialize(boost::json::object{{"keys", keys}}));
  for (const boost::json::value& key : keys) {
    const std::string folder = text_at(key, "under");
    fmt::print("{} can {}{}\n", text_at(key, "name"),
               fmt::join(boost::json::value_to<std::vector<std::string>>(key.at("can")), ","),
               folder.empty() ? "" : " under " + folder);
  }
}

void remove_key(const KeyOptions& options) {
  erase_key(options.library, options.name);
  tell_of_key(options, "revoked");
}

void print_links(const LinkOptions& options) {
  const storage::Manifest clip =
      connect_to_library(options.library, LibraryUse::kReadCatalog)->manifest(options.name);
  BaseUrls base_urls = find_base_urls(options.library);
  if (options.http) base_urls.http = to_base_url("http", *options.http);
  if (options.rtsp) base_urls.rtsp = to_base_url("rtsp", *options.rtsp);
  const auto [links, id, expiry] =
      make_signed_links(clip, options.excerpt, options.life.value_or(kDefaultLinkLife),
                        {kTokenName}, TokenKeys(read_token(options.library)), base_urls);
  if (options.is_for_page) return fmt::print("{}\n", links.page);
  for (const std::string& link : {links.mp4, links.hls, links.dash, links.rtsp}) {
    if (!link.empty()) fmt::print("{}\n", link);
  }
}

void revoke_link(const LinkOptions& options) {
  const LinkToRevoke link(
      options.revoked.value(), options.name.empty() ? std::nullopt : std::optional(options.name),
      TokenKeys(read_token(options.library)), std::bind_front(find_key, options.library));
  const auto client = connect_to_library(options.library);
  client->refresh();
  storage::Catalog catalog = client->catalog();
  const std::optional<std::string> clip = link.find_clip(catalog);
  if (!clip) throw storage::NoSuchClip(link.name);
  client->revoke_link(*clip, link.id, link.terms.expiry);
  fmt::print("revoked the link {} to {}\n", link.id, *clip);
}

void print_signing_key(const LinkOptions& options) {
  const std::string& name = options.signing_key.value();
  const std::optional<Key> key = find_key(options.library, name);
  if (!key) throw std::runtime_error(fmt::format("there is no key named {:?}", name));
  if (!key->can(Right::kLink))
    throw std::runtime_error(fmt::format("the key {} has no right to link", name));
  fmt::print("{}\n", TokenKeys(read_token(options.library)).signing_key(key->hash));
}

}  // namespace stripecast::server
