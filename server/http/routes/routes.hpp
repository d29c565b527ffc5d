// What answers each URL. A route throws HttpError to refuse.
#pragma once

#include <span>

#include "media/adaptive/streaming_file.hpp"
#include "server/http/http_exchange.hpp"

namespace stripecast::server {

// Who may use a route.
enum class RouteAccess : std::uint8_t {
  kAnyone,
  kReader,  // Anyone, unless the server is private; then the token or the page's cookie.
  kViewer,  // Likewise, or a link to that clip.
  kOwner,   // The token.
};

// What a route's pattern matched.
struct RouteMatch {
  std::string name;
  std::string file;
  // These two are for a route that needs a clip.
  std::shared_ptr<const Clip> clip;
  std::optional<media::StreamingFileName> part;
};

struct Route {
  std::string_view method;   // GET also stands for HEAD.
  std::string_view pattern;  // As in server/web/openapi.json.
  RouteAccess access{};
  Task<> (*answer)(HttpExchange& exchange, const RouteMatch& target) = nullptr;
  bool needs_clip = false;
};

[[nodiscard]] std::span<const Route> all_routes();
// Picks the route, and checks the access.
[[nodiscard]] Task<> route(HttpExchange& exchange);

// In clips/.
[[nodiscard]] Task<> serve_video(HttpExchange& exchange, std::shared_ptr<const Clip> clip);
enum class PlaylistFormat : std::uint8_t { kHls, kHlsWithTs, kDash };
[[nodiscard]] Task<> serve_top_playlist(HttpExchange& exchange,
                                        const std::shared_ptr<const Clip>& clip,
                                        PlaylistFormat kind);
[[nodiscard]] Task<> serve_streaming_file(HttpExchange& exchange, std::shared_ptr<const Clip> clip,
                                          const media::StreamingFile& part);
// `segment` is the one that the part names.
[[nodiscard]] Task<> serve_segment(HttpExchange& exchange, std::shared_ptr<const Clip> clip,
                                   media::Presentation presentation, media::StreamingFile part,
                                   media::Segment segment);
[[nodiscard]] Task<> serve_subtitles(HttpExchange& exchange, std::shared_ptr<const Clip> clip,
                                     std::size_t number);
[[nodiscard]] Task<> serve_poster(HttpExchange& exchange, std::shared_ptr<const Clip> clip);
// Empty if the query has no such parameter.
[[nodiscard]] std::optional<media::MediaTime> time_parameter(const HttpRequest& request,
                                                             std::string_view name);

// In assets.cpp.
[[nodiscard]] Task<> serve_asset(HttpExchange& exchange, std::string_view file);

// In status.cpp and metrics.cpp.
[[nodiscard]] Task<storage::EngineStats> ask_engine(HttpExchange& exchange);
[[nodiscard]] Task<> serve_health(HttpExchange& exchange, const RouteMatch& target);
[[nodiscard]] Task<> serve_stats(HttpExchange& exchange, const RouteMatch& target);
[[nodiscard]] Task<> serve_disks(HttpExchange& exchange, const RouteMatch& target);
[[nodiscard]] Task<> serve_round(HttpExchange& exchange, const RouteMatch& target);
[[nodiscard]] Task<> serve_jobs(HttpExchange& exchange, const RouteMatch& target);
[[nodiscard]] Task<> serve_metrics(HttpExchange& exchange, const RouteMatch& target);

// In library.cpp.
[[nodiscard]] Task<> serve_clip_list(HttpExchange& exchange, const RouteMatch& target);
[[nodiscard]] Task<> serve_clip_details(HttpExchange& exchange, const RouteMatch& target);
[[nodiscard]] Task<> upload_clip(HttpExchange& exchange, const RouteMatch& target);
[[nodiscard]] Task<> rename_clip(HttpExchange& exchange, const RouteMatch& target);
[[nodiscard]] Task<> remove_clip(HttpExchange& exchange, const RouteMatch& target);

// In access.cpp.
void check_access(const HttpExchange& exchange, RouteAccess access, std::string_view signature,
                  std::string_view clip);
[[nodiscard]] Task<> make_links(HttpExchange& exchange, const RouteMatch& target);
[[nodiscard]] Task<> serve_session(HttpExchange& exchange, const RouteMatch& target);
[[nodiscard]] Task<> log_in(HttpExchange& exchange, const RouteMatch& target);
[[nodiscard]] Task<> log_out(HttpExchange& exchange, const RouteMatch& target);

}  // namespace stripecast::server
