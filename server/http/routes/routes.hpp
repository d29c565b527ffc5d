// What answers each URL. A route throws HttpError to refuse.
#pragma once

#include <span>

#include "media/adaptive/part.hpp"
#include "server/http/exchange.hpp"

namespace stripecast::server {

// Who may use a route.
enum class Access : std::uint8_t {
  kAnyone,
  kReader,  // Anyone, unless the server is private; then the token or the page's cookie.
  kViewer,  // Likewise, or a link to that clip.
  kOwner,   // The token.
};

// What a route's pattern matched.
struct Target {
  std::string name;
  std::string file;
};

struct Route {
  std::string_view method;   // GET also stands for HEAD.
  std::string_view pattern;  // As in server/web/openapi.json.
  Access access{};
  Task<> (*answer)(Exchange& exchange, const Target& target) = nullptr;
};

[[nodiscard]] std::span<const Route> all_routes();
// Picks the route, and checks the access.
[[nodiscard]] Task<> route(Exchange& exchange);

[[nodiscard]] std::shared_ptr<const Clip> find_clip(const Exchange& exchange,
                                                    std::string_view name);

// In clips/.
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

// In assets.cpp.
[[nodiscard]] Task<> serve_asset(Exchange& exchange, std::string_view file);

// In status.cpp and metrics.cpp.
[[nodiscard]] Task<storage::EngineStats> ask_engine(Exchange& exchange);
[[nodiscard]] Task<> serve_health(Exchange& exchange, const Target& target);
[[nodiscard]] Task<> serve_stats(Exchange& exchange, const Target& target);
[[nodiscard]] Task<> serve_disks(Exchange& exchange, const Target& target);
[[nodiscard]] Task<> serve_round(Exchange& exchange, const Target& target);
[[nodiscard]] Task<> serve_jobs(Exchange& exchange, const Target& target);
[[nodiscard]] Task<> serve_metrics(Exchange& exchange, const Target& target);

// In library.cpp.
[[nodiscard]] Task<> serve_clip_list(Exchange& exchange, const Target& target);
[[nodiscard]] Task<> serve_clip_details(Exchange& exchange, const Target& target);
[[nodiscard]] Task<> upload_clip(Exchange& exchange, const Target& target);
[[nodiscard]] Task<> rename_clip(Exchange& exchange, const Target& target);
[[nodiscard]] Task<> remove_clip(Exchange& exchange, const Target& target);

// In access.cpp.
void check_access(const Exchange& exchange, Access access, std::string_view signature,
                  std::string_view clip);
[[nodiscard]] Task<> make_links(Exchange& exchange, const Target& target);
[[nodiscard]] Task<> serve_session(Exchange& exchange, const Target& target);
[[nodiscard]] Task<> log_in(Exchange& exchange, const Target& target);
[[nodiscard]] Task<> log_out(Exchange& exchange, const Target& target);

}  // namespace stripecast::server
