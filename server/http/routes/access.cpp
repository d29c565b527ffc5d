// Who may do what, the page's session, and signed links.

#include <fmt/chrono.h>

#include <boost/json/object.hpp>

#include "media/text/host_port.hpp"
#include "media/text/quantity.hpp"
#include "media/text/url.hpp"
#include "server/http/routes/routes.hpp"

namespace stripecast::server {
namespace {

constexpr std::string_view kLoginCookie = "stripecast_login";
constexpr std::chrono::seconds kLoginLife = std::chrono::days(365);

bool has_token(const Exchange& exchange) {
  return exchange.stage().house_rules().keys.authorizes(
      exchange.request().header("Authorization").value_or(""));
}

bool has_cookie(const Exchange& exchange) {
  return std::ranges::any_of(media::split(exchange.request().header("Cookie").value_or(""), ';'),
                             [&](std::string_view cookie) {
                               const auto [name, value] = media::cut(cookie, '=');
                               return name == kLoginCookie &&
                                      exchange.stage().house_rules().keys.is_cookie(value);
                             });
}

Task<> set_cookie(Exchange& exchange, std::string_view value, std::chrono::seconds life) {
  const std::string cookie =
      fmt::format("{}={}; Path=/; Max-Age={}; HttpOnly; SameSite=Strict{}", kLoginCookie, value,
                  life.count(), exchange.stream().is_secure() ? "; Secure" : "");
  return exchange.send_head(
      {HttpStatus::kNoContent, {{"Set-Cookie", cookie}, {"Cache-Control", "no-store"}}}, false);
}

// By the name under which this client reached us.
Origins origins_for(const Exchange& exchange) {
  Origins origins = exchange.stage().origins(exchange.stream().is_secure());
  const auto host = media::parse_host_port(exchange.request().header("Host").value_or(""));
  if (!host || host->host.empty()) return origins;
  const media::Url rtsp = media::split_url(origins.rtsp);
  return {
      fmt::format("{}://{}", media::split_url(origins.http).scheme, media::print_host_port(*host)),
      fmt::format("{}://{}", rtsp.scheme,
                  media::print_host_port(
                      {host->host, media::parse_host_port(rtsp.authority).value().port}))};
}

}  // namespace

void check_access(const Exchange& exchange, Access access, std::string_view signature,
                  std::string_view clip) {
  const HouseRules& rules = exchange.stage().house_rules();
  if (!signature.empty()) {
    const auto expiry =
        access == Access::kViewer ? rules.keys.expiry_of(signature, clip) : std::nullopt;
    if (!expiry) throw HttpError(HttpStatus::kForbidden, "the link is not for this");
    if (has_passed(*expiry)) throw HttpError(HttpStatus::kForbidden, "the link has expired");
    return;
  }
  if (access == Access::kAnyone ||
      (access != Access::kOwner && (!rules.is_private || has_cookie(exchange))) ||
      has_token(exchange))
    return;
  throw HttpError(HttpStatus::kUnauthorized,
                  exchange.request().header("Authorization")
                      ? "the token is wrong"
                      : "this needs the token, as Authorization: Bearer TOKEN",
                  {{"WWW-Authenticate", "Bearer"}});
}

Task<> make_links(Exchange& exchange, const Target& target) {
  const auto life = media::parse_duration(exchange.request().parameter("expires").value_or("24h"));
  if (!life)
    throw HttpError(HttpStatus::kBadRequest,
                    "expires must be a duration such as 90m or 7d, of up to a year");
  const std::shared_ptr<const Clip> clip = find_clip(exchange, target.name);
  const Expiry expiry = expiry_after(*life);
  const Links links = links_to(clip->name(), origins_for(exchange),
                               exchange.stage().house_rules().keys.sign(clip->name(), expiry));
  return exchange.send_json(
      {{"expires", fmt::format("{:%FT%TZ}", fmt::gmtime(expiry.time_since_epoch().count()))},
       {"page", links.page},
       {"mp4", links.mp4},
       {"hls", links.hls},
       {"dash", links.dash},
       {"rtsp", links.rtsp}});
}

Task<> serve_session(Exchange& exchange, const Target& /*target*/) {
  return exchange.send_json({{"private", exchange.stage().house_rules().is_private},
                             {"owner", has_token(exchange)},
                             {"rtsp", origins_for(exchange).rtsp}});
}

Task<> log_in(Exchange& exchange, const Target& /*target*/) {
  return set_cookie(exchange, exchange.stage().house_rules().keys.cookie(), kLoginLife);
}

Task<> log_out(Exchange& exchange, const Target& /*target*/) {
  return set_cookie(exchange, "", {});
}

}  // namespace stripecast::server
