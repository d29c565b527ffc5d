// token and link.

#include <fmt/format.h>

#include "server/access/links.hpp"
#include "server/access/token.hpp"
#include "server/clips/clip_name.hpp"
#include "server/commands/commands.hpp"
#include "server/control/control_channel.hpp"
#include "server/control/library_client.hpp"
#include "storage/library/clip_editor.hpp"

namespace stripecast::server {
namespace {

// Those of the running server, or else the defaults.
BaseUrls find_base_urls(const std::filesystem::path& library) {
  const auto channel = ControlChannel::connect(library);
  if (!channel) return {"http://" + ServeOptions().http, "rtsp://" + ServeOptions().rtsp};
  channel->send({{"version", kControlVersion}, {"command", "origins"}});
  const boost::json::object reply = channel->receive();
  if (reply.contains("error")) throw std::runtime_error(std::string(reply.at("error").as_string()));
  return {std::string(reply.at("http").as_string()), std::string(reply.at("rtsp").as_string())};
}

std::string to_base_url(std::string_view scheme, std::string given) {
  while (given.ends_with('/')) given.pop_back();
  return given.find("://") == std::string::npos ? fmt::format("{}://{}", scheme, given) : given;
}

}  // namespace

void print_token(const std::filesystem::path& library, bool as_link) {
  const std::string token = read_token(library);
  fmt::print("{}\n", as_link ? login_link(find_base_urls(library), token) : token);
}

void print_links(const LinkOptions& options) {
  check_clip_name(options.name);
  const auto client = connect_to_library(options.library, LibraryUse::kReadCatalog);
  if (!client->catalog().find(options.name)) client->refresh();
  if (!client->catalog().find(options.name)) throw storage::NoSuchClip(options.name);
  BaseUrls base_urls = find_base_urls(options.library);
  if (options.http) base_urls.http = to_base_url("http", *options.http);
  if (options.rtsp) base_urls.rtsp = to_base_url("rtsp", *options.rtsp);
  const std::string signature =
      TokenKeys(read_token(options.library))
          .sign(options.name, expiry_after(options.life.value_or(kDefaultLinkLife)));
  const Links links = links_to(options.name, base_urls, signature);
  if (options.is_for_page) return fmt::print("{}\n", links.page);
  fmt::print("{}\n{}\n{}\n{}\n", links.mp4, links.hls, links.dash, links.rtsp);
}

}  // namespace stripecast::server
