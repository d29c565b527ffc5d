// Who may do what, the page's session, and signed links.

#include <fmt/chrono.h>

#include <boost/json/object.hpp>

#include "server/http/routes/routes.hpp"
#include "support/host_port.hpp"
#include "support/quantity.hpp"
#include "support/url.hpp"

namespace stripecast::server {
namespace {

constexpr std::string_view kLoginCookie = "stripecast_login";
constexpr std::chrono::seconds kLoginLife = std::chrono::days(365);

bool has_token(const HttpExchange& exchange) {
  return exchange.context().access_policy().keys.authorizes(
      exchange.request().header("Authorization").value_or(""));
}

bool has_cookie(const HttpExchange& exchange) {
  return std::ranges::any_of(
      split(exchange.request().header("Cookie").value_or(""), ';'), [&](std::string_view cookie) {
        const auto [name, value] = split_once(cookie, '=');
        return name == kLoginCookie && exchange.context().access_policy().keys.is_cookie(value);
      });
}

Task<> set_cookie(HttpExchange& exchange, std::string_view value, std::chrono::seconds life) {
  const std::string cookie =
      fmt::format("{}={}; Path=/; Max-Age={}; HttpOnly; SameSite=Strict{}", kLoginCookie, value,
                  life.count(), exchange.stream().is_secure() ? "; Secure" : "");
  return exchange.send_head(
      {HttpStatus::kNoContent, {{"Set-Cookie", cookie}, {"Cache-Control", "no-store"}}}, false);
}

// By the name under which this client reached us.
BaseUrls origins_for(const HttpExchange& exchange) {
  BaseUrls base_urls = exchange.context().base_urls(exchange.stream().is_secure());
  const auto host = parse_host_port(exchange.request().header("Host").value_or(""));
  if (!host || host->host.empty()) return base_urls;
  const Url rtsp = split_url(base_urls.rtsp);
  return {fmt::format("{}://{}", split_url(base_urls.http).scheme, print_host_port(*host)),
          fmt::format("{}://{}", rtsp.scheme,
                      print_host_port({host->host, parse_host_port(rtsp.authority).value().port}))};
}

}  // namespace

void check_access(const HttpExchange& exchange, RouteAccess access, std::string_view signature,
                  std::string_view clip) {
  const AccessPolicy& rules = exchange.context().access_policy();
  if (!signature.empty()) {
    const auto expiry =
        access == RouteAccess::kViewer ? rules.keys.expiry_of(signature, clip) : std::nullopt;
    if (!expiry) throw HttpError(HttpStatus::kForbidden, "the link is not for this");
    if (has_passed(*expiry)) throw HttpError(HttpStatus::kForbidden, "the link has expired");
    return;
  }
  if (access == RouteAccess::kAnyone ||
      (access != RouteAccess::kOwner && (!rules.is_private || has_cookie(exchange))) ||
      has_token(exchange))
    return;
  throw HttpError(HttpStatus::kUnauthorized,
                  exchange.request().header("Authorization")
                      ? "the token is wrong"
                      : "this needs the token, as Authorization: Bearer TOKEN",
                  {{"WWW-Authenticate", "Bearer"}});
}

Task<> make_links(HttpExchange& exchange, const RouteMatch& target) {
  const auto life = parse_duration(exchange.request().parameter("expires").value_or("24h"));
  if (!life)
    throw HttpError(HttpStatus::kBadRequest,
                    "expires must be a duration such as 90m or 7d, of up to a year");
  const std::shared_ptr<const Clip>& clip = target.clip;
  const Expiry expiry = expiry_after(*life);
  const Links links = links_to(clip->name(), origins_for(exchange),
                               exchange.context().access_policy().keys.sign(clip->name(), expiry));
  return exchange.send_json(
      {{"expires", fmt::format("{:%FT%TZ}", fmt::gmtime(expiry.time_since_epoch().count()))},
       {"page", links.page},
       {"mp4", links.mp4},
       {"hls", links.hls},
       {"dash", links.dash},
       {"rtsp", links.rtsp}});
}

Task<> serve_session(HttpExchange& exchange, const RouteMatch& /*target*/) {
  return exchange.send_json({{"private", exchange.context().access_policy().is_private},
                             {"owner", has_token(exchange)},
                             {"rtsp", origins_for(exchange).rtsp}});
}

Task<> log_in(HttpExchange& exchange, const RouteMatch& /*target*/) {
  return set_cookie(exchange, exchange.context().access_policy().keys.cookie(), kLoginLife);
}

Task<> log_out(HttpExchange& exchange, const RouteMatch& /*target*/) {
  return set_cookie(exchange, "", {});
}

}  // namespace stripecast::server
