// What answers each URL. A route throws HttpError to refuse.
#pragma once

#include "media/adaptive/part.hpp"
#include "server/http/exchange.hpp"

namespace stripecast::server {

// Picks the route.
[[nodiscard]] Task<> route(Exchange& exchange);

[[nodiscard]] Task<> serve_video(Exchange& exchange, std::shared_ptr<const Clip> clip);

enum class Manifest : std::uint8_t { kHls, kHlsWithTs, kDash };
[[nodiscard]] Task<> serve_manifest(Exchange& exchange, const std::shared_ptr<const Clip>& clip,
                                    Manifest kind);
[[nodiscard]] Task<> serve_part(Exchange& exchange, std::shared_ptr<const Clip> clip,
                                const media::Part& part);
// `segment` is the one that the part names.
[[nodiscard]] Task<> serve_segment(Exchange& exchange, std::shared_ptr<const Clip> clip,
                                   media::Presentation presentation, media::Part part,
                                   media::Segment segment);
[[nodiscard]] Task<> serve_subtitles(Exchange& exchange, std::shared_ptr<const Clip> clip,
                                     std::size_t number);
[[nodiscard]] Task<> serve_poster(Exchange& exchange, std::shared_ptr<const Clip> clip);
// Empty if the query has no such parameter.
[[nodiscard]] std::optional<media::MediaTime> time_parameter(const HttpRequest& request,
                                                             std::string_view name);

[[nodiscard]] Task<> serve_home_page(Exchange& exchange);
[[nodiscard]] Task<> serve_stats(Exchange& exchange);
[[nodiscard]] Task<> serve_clip_list(Exchange& exchange);
[[nodiscard]] Task<> serve_clip_details(Exchange& exchange, const Clip& clip);

}  // namespace stripecast::server
