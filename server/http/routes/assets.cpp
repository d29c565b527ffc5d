// The web page, which is built into the program.

#include "server/web/assets.hpp"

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

constexpr std::string_view kPolicy =
    "default-src 'self'; media-src 'self' blob: data:; base-uri 'none'; form-action 'self'";

}  // namespace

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
  return exchange.send_cacheable(type->second, std::string(asset->bytes), kRevalidate,
                                 std::move(headers));
}

}  // namespace stripecast::server
