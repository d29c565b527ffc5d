// What answers each URL. A route throws HttpError to refuse.
#pragma once

#include "server/http/exchange.hpp"

namespace stripecast::server {

// Picks the route.
[[nodiscard]] Task<> route(Exchange& exchange);

[[nodiscard]] Task<> serve_video(Exchange& exchange, std::shared_ptr<const Clip> clip);

[[nodiscard]] Task<> serve_home_page(Exchange& exchange);
[[nodiscard]] Task<> serve_stats(Exchange& exchange);
[[nodiscard]] Task<> serve_clip_list(Exchange& exchange);
[[nodiscard]] Task<> serve_clip_details(Exchange& exchange, const Clip& clip);

}  // namespace stripecast::server
