#include "server/http/exchange.hpp"

#include <fmt/format.h>

#include "server/http/conditional.hpp"
#include "server/http/views/player_hints.hpp"
#include "storage/format/checksum.hpp"

namespace stripecast::server {

Exchange::~Exchange() {
  if (!view_) return;
  view_->end_request();
  keep_for(stream().executor(), std::move(view_), grace_);
}

HttpView& Exchange::join_view(const std::shared_ptr<const Clip>& clip, const ViewTerms& terms) {
  const ViewClues clues{
      read_player_hints(request_).identity, connection_.last_view, stream().peer().to_string(),
      std::string(request_.header("User-Agent").value_or("")), terms.is_from_the_top};
  ViewRegistry::Joined joined = connection_.views.join(
      clip, clues, {terms.protocol, clues.address, terms.rendition, terms.is_from_the_top});
  if (!joined.view) {
    throw HttpError(HttpStatus::kUnavailable, "the server is full; try again shortly",
                    {{"Retry-After", "5"}});
  }
  connection_.last_view = view_ = std::move(joined.view);
  grace_ = terms.grace;
  if (terms.may_set_cookie) new_cookie_ = std::move(joined.new_identity);
  return *view_;
}

Task<> Exchange::send_head(HttpHead head, bool has_body) {
  if (!new_cookie_.empty()) {
    head.headers.emplace_back("Set-Cookie", fmt::format("{}={}; Path=/; HttpOnly; SameSite=Lax",
                                                        kViewerCookie, new_cookie_));
  }
  has_answered_ = true;
  const std::string text = print_head(head, keeps_alive());
  co_await stream().send(text, has_body);
}

Task<> Exchange::send(HttpHead head, std::string content_type, std::string body) {
  head.headers.emplace_back("Content-Type", std::move(content_type));
  head.content_length = body.size();
  if (request_.method == "HEAD") body.clear();
  co_await send_head(std::move(head), !body.empty());
  co_await stream().send(body);
}

Task<> Exchange::send_cacheable(std::string content_type, std::string body,
                                std::string_view cache_control) {
  const std::string etag =
      fmt::format("\"{:x}\"", storage::checksum(std::as_bytes(std::span(body))));
  const Representation content{content_type, body.size(), etag, cache_control};
  Selection selection = select_bytes(request_, content);
  const std::string_view part =
      std::string_view(body).substr(selection.begin, selection.end - selection.begin);
  co_await send_head(std::move(selection.head), !part.empty());
  co_await stream().send(part);
}

Task<> Exchange::send_text(std::string content_type, std::string body) {
  return send({.headers = {{"Cache-Control", "no-store"}}}, std::move(content_type),
              std::move(body));
}

}  // namespace stripecast::server
