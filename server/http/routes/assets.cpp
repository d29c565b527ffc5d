// The web page, which is built into the program.

#include "server/web/assets.hpp"

#include <boost/algorithm/string/replace.hpp>

#include "server/http/conditional.hpp"
#include "server/http/routes/routes.hpp"

namespace stripecast::server {
namespace {

constexpr std::array<std::pair<std::string_view, const char*>, 5> kTypes{
    {{".html", "text/html; charset=utf-8"},
     {".css", "text/css; charset=utf-8"},
     {"js", "text/javascript; charset=utf-8"},
     {".json", "application/json"},
     {".svg", "image/svg+xml"}}};

// The player's controls bring styles and icons of their own.
constexpr std::string_view kPolicy =
    "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data:; media-src 'self' "
    "blob: data:; base-uri 'none'; form-action 'self'";

// The files name each other as "/assets/...", and find the base path from their own URLs.
std::string under_base_path(const Asset& asset, const HttpExchange& exchange) {
  std::string text(asset.bytes);
  if (const std::string& base_path = exchange.source().base_path;
      !base_path.empty() && !asset.name.ends_with(".json"))
    boost::algorithm::replace_all(text, "\"/assets/", "\"" + base_path + "/assets/");
  return text;
}

}  // namespace

Task<> serve_failed_player(HttpExchange& exchange, HttpHead head) {
  head.headers.insert(head.headers.end(), {{"Content-Security-Policy", std::string(kPolicy)},
                                           {"Referrer-Policy", "no-referrer"}});
  return exchange.send(
      std::move(head), kTypes.front().second,
      under_base_path(*std::ranges::find(web_assets(), "player.html", &Asset::name), exchange));
}

Task<> serve_asset(HttpExchange& exchange, std::string_view file) {
  const auto asset = std::ranges::find(web_assets(), file, &Asset::name);
  const auto* const type =
      std::ranges::find_if(kTypes, [file](const auto& each) { return file.ends_with(each.first); });
  if (asset == web_assets().end() || type == kTypes.end())
    throw HttpError(HttpStatus::kNotFound, "there is no such file");
  // Only the player may be put in another site's frame.
  HttpFields headers{
      {"Content-Security-Policy",
       std::string(kPolicy) + (file == "player.html" ? "" : "; frame-ancestors 'none'")},
      {"Referrer-Policy", "no-referrer"}};
  return exchange.send_cacheable(type->second, under_base_path(*asset, exchange), kRevalidate,
                                 std::move(headers));
}

}  // namespace stripecast::server
