#include "server/http/http_exchange.hpp"

#include <fmt/format.h>

#include <boost/json.hpp>
#include <boost/json/value.hpp>

#include "server/http/conditional.hpp"
#include "server/http/views/player_hints.hpp"
#include "server/net/limits.hpp"
#include "storage/format/checksum.hpp"
#include "support/json_text.hpp"
#include "support/quantity.hpp"
#include "support/text.hpp"

namespace stripecast::server {

HttpExchange::HttpExchange(Connection& connection, HttpRequest request)
    : connection_(connection),
      request_(std::move(request)),
      source_{stream().peer(), stream().is_secure(),
              std::string(request_.header("Host").value_or("")), connection.settings.base_path},
      body_(request_),
      sent_before_(connection.stream.bytes_sent()) {
  // A proxy may have taken it off already.
  const std::string& base_path = source_.base_path;
  if (request_.path == base_path || request_.path.starts_with(base_path + "/"))
    request_.path.erase(0, base_path.size());
}

HttpExchange::~HttpExchange() {
  if (context().access_log().is_on()) {
    context().access_log().write({source_.address.to_string(), source_.is_secure ? "https" : "http",
                                  request_.method, request_.path, status_,
                                  stream().bytes_sent() - sent_before_, Clock::now() - began_,
                                  request_.header("User-Agent").value_or("")});
  }
  if (!view_) return;
  if (is_last_) view_->move_away();
  connection_.presence = view_->view().presence();
  const auto until = HttpView::end_request(std::move(view_), stream().executor(), grace_);
  connection_.watches_until = request_.keeps_alive && !shares_connection_ ? until : std::nullopt;
}

// After a PROXY line the peer is the viewer, whose own headers that proxy has let through.
void HttpExchange::heed_proxy() {
  const auto& proxies = connection_.settings.proxies;
  if (std::ranges::count(proxies, plain_address(stream().peer())) == 0) return;
  shares_connection_ = !stream().is_proxied();
  source_ = read_forwarding(request_, source_, proxies);
}

Task<std::string> HttpExchange::receive_body(std::size_t bytes) {
  if (!std::exchange(has_asked_for_body_, true) && !has_whole_body() &&
      equals_ignoring_case(request_.header("Expect").value_or(""), "100-continue")) {
    co_await stream().send("HTTP/1.1 100 Continue\r\n\r\n");
  }
  std::string part;
  for (body_.take(connection_.input, part); !has_whole_body() && part.size() < bytes;
       body_.take(connection_.input, part)) {
    co_await stream().receive_in_time(connection_.input, Clock::now() + kMaxIdle);
  }
  co_return part;
}

Task<boost::json::value> HttpExchange::receive_json(std::size_t max_bytes) {
  const std::string body = co_await receive_body(max_bytes);
  if (!has_whole_body() || body.size() > max_bytes)
    throw HttpError(HttpStatus::kTooLarge, "the body can have at most " + print_size(max_bytes));
  boost::system::error_code malformed;
  boost::json::value value = boost::json::parse(body, malformed);
  if (malformed) throw HttpError(HttpStatus::kBadRequest, "the body must be JSON, in UTF-8");
  co_return value;
}

ViewerIdentity HttpExchange::identify(bool is_from_start) const {
  return {read_player_hints(request_).identity,
          shares_connection_ ? std::weak_ptr<HttpView>() : connection_.last_view,
          source_.address.to_string(), std::string(request_.header("User-Agent").value_or("")),
          is_from_start};
}

std::shared_ptr<const Clip> HttpExchange::revision_in_view(const Clip& clip) const {
  return connection_.views.revision_for(clip.manifest->id, identify(false));
}

HttpView& HttpExchange::join_view(const std::shared_ptr<const Clip>& clip, const ViewTerms& terms) {
  const ViewerIdentity viewer = identify(terms.is_from_start);
  ViewRegistry::Joined joined = connection_.views.join(
      clip, viewer, {terms.protocol, viewer.address, terms.rendition, terms.delivery, link_});
  if (!joined.view) {
    throw HttpError(HttpStatus::kUnavailable,
                    context().views().is_draining() ? "the server is stopping"
                                                    : "the server is full; try again shortly",
                    {{"Retry-After", "5"}});
  }
  connection_.last_view = view_ = std::move(joined.view);
  grace_ = terms.grace;
  if (terms.may_set_cookie) new_cookie_ = std::move(joined.new_identity);
  return *view_;
}

Task<> HttpExchange::send_head(HttpHead head, bool has_body) {
  if (!new_cookie_.empty()) {
    head.headers.emplace_back("Set-Cookie",
                              print_cookie(kViewerCookie, new_cookie_, "SameSite=Lax"));
  }
  for (auto& [name, value] : head.headers) {
    // A shared cache would hand it to anybody.
    if (name == "Cache-Control" && value == kImmutablePublic &&
        context().access_policy().is_private)
      value = kImmutablePrivate;
  }
  status_ = static_cast<int>(head.status);
  is_last_ = hand_over().closes_connections;
  const std::string text = print_head(head, keeps_alive());
  co_await stream().send(text, has_body);
}

Task<> HttpExchange::send(HttpHead head, std::string content_type, std::string body) {
  head.headers.emplace_back("Content-Type", std::move(content_type));
  head.content_length = body.size();
  if (request_.method == "HEAD") body.clear();
  co_await send_head(std::move(head), !body.empty());
  co_await stream().send(body);
}

Task<> HttpExchange::send_redirect(std::string_view target) {
  return send_head(
      {HttpStatus::kFound,
       {{"Location", source_.base_path + std::string(target)}, {"Cache-Control", "no-cache"}},
       0},
      false);
}

std::string HttpExchange::print_cookie(std::string_view name, std::string_view value,
                                       std::string_view more) const {
  return fmt::format("{}={}; Path={}/; HttpOnly; {}{}", name, value, source_.base_path, more,
                     source_.is_secure ? "; Secure" : "");
}

Task<> HttpExchange::send_cacheable(std::string content_type, std::string body,
                                    std::string_view cache_control, HttpFields headers) {
  const std::string etag = fmt::format("\"{:x}\"", storage::checksum(body));
  const Representation content{content_type, body.size(), etag, cache_control};
  RangeResponse selection = select_bytes(request_, content);
  std::ranges::move(headers, std::back_inserter(selection.head.headers));
  const std::string_view part =
      std::string_view(body).substr(selection.begin, selection.end - selection.begin);
  co_await send_head(std::move(selection.head), !part.empty());
  co_await stream().send(part);
}

Task<> HttpExchange::send_text(std::string content_type, std::string body) {
  return send({.headers = {{"Cache-Control", "no-store"}}}, std::move(content_type),
              std::move(body));
}

Task<> HttpExchange::send_listing(std::function<boost::json::value()> make) {
  std::function<std::string()> print = [make = std::move(make)] { return print_json(make()); };
  std::string text = co_await context().listing_threads().ask(std::move(print));
  co_await send_text("application/json", std::move(text));
}

Task<> HttpExchange::send_json(const boost::json::value& value, HttpHead head) {
  head.headers.emplace_back("Cache-Control", "no-store");
  return send(std::move(head), "application/json", print_json(value));
}

}  // namespace stripecast::server
