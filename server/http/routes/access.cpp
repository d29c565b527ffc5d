// Who may do what, and the page's session.

#include <boost/json/object.hpp>

#include "server/http/routes/routes.hpp"
#include "support/host_port.hpp"
#include "support/url.hpp"

namespace stripecast::server {
namespace {

constexpr std::string_view kLoginCookie = "stripecast_login";
constexpr std::chrono::seconds kLoginLife = std::chrono::days(365);

KeyHandle key_in_header(const HttpExchange& exchange) {
  return exchange.context().key_set().find(exchange.request().header("Authorization").value_or(""));
}

// A script cannot remove the login's cookie, so a page that logs out while offline sets this one.
std::string logout_cookie_name(const TokenKeys& keys) { return keys.cookie_name() + "_ended"; }

KeyHandle key_in_cookie(const HttpExchange& exchange) {
  const TokenKeys& keys = exchange.context().access_policy().keys;
  KeyHandle key;
  for (const std::string_view cookie :
       split(exchange.request().header("Cookie").value_or(""), ';')) {
    const auto [name, value] = split_once(cookie, '=');
    if (name.ends_with("_ended") && name == logout_cookie_name(keys)) return nullptr;
    if (!key && name.starts_with(kLoginCookie))
      key = exchange.context().key_set().find_by_cookie(value);
  }
  return key;
}

Task<> set_cookie(HttpExchange& exchange, std::string_view value, std::chrono::seconds life) {
  const TokenKeys& keys = exchange.context().access_policy().keys;
  HttpHead head{HttpStatus::kNoContent, {{"Cache-Control", "no-store"}}};
  const auto set = [&](std::string_view name, std::string_view text, std::chrono::seconds time) {
    head.headers.emplace_back(
        "Set-Cookie", exchange.print_cookie(
                          name, text, fmt::format("Max-Age={}; SameSite=Strict", time.count())));
  };
  // An earlier release has used the name without its ending.
  if (value.empty()) set(kLoginCookie, "", {});
  set(keys.cookie_name(), value, life);
  return exchange.send_head(std::move(head), false);
}

}  // namespace

BaseUrls base_urls_for(const HttpExchange& exchange) {
  const RequestSource& source = exchange.source();
  BaseUrls base_urls = exchange.context().base_urls(source.is_secure);
  const auto host = parse_host_port(source.host);
  if (!host || host->host.empty()) return base_urls;
  const Url rtsp = split_url(base_urls.rtsp);
  return {fmt::format("{}://{}{}", source.is_secure ? "https" : "http", print_host_port(*host),
                      source.base_path),
          fmt::format("{}://{}", rtsp.scheme,
                      print_host_port({host->host, parse_host_port(rtsp.authority).value().port}))};
}

void check_access(const HttpExchange& exchange, const Route& route, std::string_view signature,
                  RouteMatch& target) {
  const RouteAccess access = route.access;
  if (!signature.empty()) {
    if (access != RouteAccess::kViewer) throw LinkRefused("the link is not for this");
    target.link.emplace(exchange.context(), std::string(signature), target.name);
    return;
  }
  const bool only_looks = access == RouteAccess::kReader || access == RouteAccess::kViewer;
  if (access == RouteAccess::kAnyone ||
      (only_looks && !exchange.context().access_policy().is_private))
    return;

  KeyHandle key = key_in_header(exchange);
  if (!key && (only_looks || access == RouteAccess::kLogin)) key = key_in_cookie(exchange);
  if (!key) {
    throw HttpError(HttpStatus::kUnauthorized,
                    exchange.request().header("Authorization")
                        ? "the token is wrong"
                        : "this needs the token, as Authorization: Bearer TOKEN",
                    {{"WWW-Authenticate", "Bearer"}});
  }
  if (access == RouteAccess::kOwner && !key->is_token())
    throw HttpError(HttpStatus::kForbidden, "this needs the owner's token, not a key");
  const bool names_a_clip =
      route.pattern.find("{name}") != std::string_view::npos && route.name_is != NameIs::kOther;
  if (route.right)
    require_right(*key, *route.right,
                  names_a_clip ? std::optional<std::string_view>(target.name) : std::nullopt);
  target.key = std::move(key);
}

void require_right(const Key& key, Right right, std::optional<std::string_view> clip) {
  if (!key.can(right))
    throw HttpError(HttpStatus::kForbidden,
                    fmt::format("the key {} has no right to {}", key.name, name_of(right)));
  if (clip && !key.covers(*clip))
    throw HttpError(HttpStatus::kForbidden,
                    fmt::format("the key {} is only for the clips under {}", key.name, key.folder));
}

Task<> serve_session(HttpExchange& exchange, const RouteMatch& /*target*/) {
  const KeyHandle key = key_in_header(exchange);
  return exchange.send_json(
      {{"private", exchange.context().access_policy().is_private},
       {"owner", key && key->is_token()},
       {"key", key ? boost::json::value(describe(*key)) : boost::json::value()},
       {"logout_cookie", logout_cookie_name(exchange.context().access_policy().keys)},
       {"rtsp", base_urls_for(exchange).rtsp}});
}

Task<> log_in(HttpExchange& exchange, const RouteMatch& target) {
  return set_cookie(exchange, exchange.context().key_set().cookie_for(*target.key), kLoginLife);
}

Task<> log_out(HttpExchange& exchange, const RouteMatch& /*target*/) {
  return set_cookie(exchange, "", {});
}

}  // namespace stripecast::server
