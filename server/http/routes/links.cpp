// Making and revoking signed links.
#include "server/access/links.hpp"

#include <fmt/chrono.h>
#include <spdlog/spdlog.h>

#include "server/clips/json_fields.hpp"
#include "server/http/routes/routes.hpp"
#include "server/uploads/upload_manager.hpp"
#include "support/error.hpp"
#include "support/quantity.hpp"

namespace stripecast::server {

Task<> make_links(HttpExchange& exchange, const RouteMatch& target) {
  const HttpRequest& request = exchange.request();
  const auto life = parse_duration(request.parameter("expires").value_or("24h"));
  require_usage(life.has_value(), "expires must be a duration such as 90m or 7d, of up to a year");
  const auto [links, id, expiry] = make_signed_links(
      *target.clip->manifest, {time_parameter(request, "start"), time_parameter(request, "end")},
      *life, *target.key, exchange.context().access_policy().keys, base_urls_for(exchange));
  spdlog::info("made a link to {:?} key={} link={}", target.clip->name(), target.key->name, id);
  const auto or_null = [](const std::string& link) {
    return link.empty() ? boost::json::value() : boost::json::value(link);
  };
  return exchange.send_json(
      {{"id", id},
       {"clip_id", print_id(target.clip->lasting.id)},
       {"expires", fmt::format("{:%FT%TZ}", fmt::gmtime(expiry.time_since_epoch().count()))},
       {"page", links.page},
       {"mp4", or_null(links.mp4)},
       {"hls", links.hls},
       {"dash", links.dash},
       {"rtsp", or_null(links.rtsp)}});
}

Task<> revoke_link(HttpExchange& exchange, const RouteMatch& target) {
  constexpr std::size_t kMaxRevocationBody = 16 << 10;
  const boost::json::value body = co_await exchange.receive_json(kMaxRevocationBody);
  std::function<void()> work = [&context = exchange.context(),
                                &client = exchange.upload_manager().client(), body,
                                key = target.key] {
    const JsonFields fields(body, "a revocation", {"link", "clip"});
    const LinkToRevoke link(fields.text("link").value_or(""), fields.text("clip"),
                            context.access_policy().keys, [&context](std::string_view name) {
                              const KeyHandle signer = context.key_set().find_by_name(name);
                              return signer ? std::optional(*signer) : std::nullopt;
                            });
    require_right(*key, Right::kLink, link.name);
    storage::Catalog catalog = client.catalog();
    const std::optional<std::string> clip = link.find_clip(catalog);
    if (!clip || !key->covers(*clip)) throw storage::NoSuchClip(link.name);
    client.revoke_link(*clip, link.id, link.terms.expiry);
    spdlog::info("revoked a link to {:?} key={} link={}", *clip, key->name, link.id);
  };
  co_await run_change(exchange.upload_manager().for_short_work(), std::move(work));
  HttpHead head{HttpStatus::kNoContent};
  co_await exchange.send_head(std::move(head), false);
}

Task<> serve_signing_key(HttpExchange& exchange, const RouteMatch& target) {
  return exchange.send_json(
      {{"key", target.key->name},
       {"signing_key", exchange.context().access_policy().keys.signing_key(target.key->hash)}});
}

}  // namespace stripecast::server
