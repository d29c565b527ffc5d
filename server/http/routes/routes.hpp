// What answers each URL. A route throws HttpError to refuse.
#pragma once

#include <span>

#include "media/adaptive/streaming_file.hpp"
#include "server/http/http_exchange.hpp"
#include "server/playback/presented_link.hpp"

namespace stripecast::server {

class Upload;

// Who may use a route.
enum class RouteAccess : std::uint8_t {
  kAnyone,
  kReader,  // Anyone, unless the server is private; then a key or the page's cookie.
  kViewer,  // Likewise, or a link to that clip.
  kLogin,   // Any key, or the page's cookie.
  kKey,     // Any key, in a header.
  kOwner,   // The token, which also does for any key.
};

// What the {name} in a route's pattern stands for.
enum class NameIs : std::uint8_t {
  kOfClip,
  kOfOpenClip,  // The route gets the clip, which must have that name.
  kOfAnyTime,   // Likewise, but a former name will do.
  kOther,
};

// What a route's pattern matched.
struct RouteMatch {
  std::string name;
  std::string file;
  KeyHandle key;  // That let the request in; null if it needed none.
  std::optional<PresentedLink> link;

  // These are for a route that needs a clip.
  std::shared_ptr<const Clip> clip;
  std::optional<media::StreamingFileName> part;
  std::optional<media::Excerpt> bounds;  // All of the clip that its link shows.
};

struct Route {
  std::string_view method;   // GET also stands for HEAD.
  std::string_view pattern;  // As in server/web/openapi.json.
  RouteAccess access{};
  std::optional<Right> right;  // That a key needs.
  Task<> (*answer)(HttpExchange& exchange, const RouteMatch& target) = nullptr;
  NameIs name_is = NameIs::kOfClip;
  std::string_view parameters;  // The only ones that it takes, if it makes a change.
};

[[nodiscard]] std::span<const Route> all_routes();
// Picks the route, and checks the access.
[[nodiscard]] Task<> route(HttpExchange& exchange);

// In clips/.
[[nodiscard]] Task<> serve_video(HttpExchange& exchange, const RouteMatch& target);
[[nodiscard]] Task<> serve_original(HttpExchange& exchange, const RouteMatch& target);
enum class PlaylistFormat : std::uint8_t { kHls, kHlsWithTs, kDash };
[[nodiscard]] Task<> serve_top_playlist(HttpExchange& exchange, const RouteMatch& target,
                                        PlaylistFormat kind);
[[nodiscard]] Task<> serve_streaming_file(HttpExchange& exchange, const RouteMatch& target);
// `clip` may be a playlist, of which the `presentation` is then a member's. `segment` is the one
// that the part names.
[[nodiscard]] Task<> serve_segment(HttpExchange& exchange, std::shared_ptr<const Clip> clip,
                                   media::Presentation presentation, media::StreamingFile part,
                                   media::Segment segment);
[[nodiscard]] Task<> serve_subtitles(HttpExchange& exchange, const RouteMatch& target,
                                     std::size_t number);
[[nodiscard]] Task<> serve_chapters(HttpExchange& exchange, const RouteMatch& target);
// For small ones, such as subtitles.
[[nodiscard]] Task<std::string> read_whole_blob(HttpExchange& exchange, const Clip& clip,
                                                const storage::Blob& blob);
[[nodiscard]] Task<> serve_poster(HttpExchange& exchange, const RouteMatch& target);
[[nodiscard]] Task<> serve_vod_url(HttpExchange& exchange, const RouteMatch& target);
// Empty if the query has no such parameter.
[[nodiscard]] std::optional<media::MediaTime> time_parameter(const HttpRequest& request,
                                                             std::string_view name);
// False if the query has no such parameter.
[[nodiscard]] bool flag_parameter(const HttpRequest& request, std::string_view name);

// In assets.cpp.
[[nodiscard]] Task<> serve_asset(HttpExchange& exchange, std::string_view file);
// With the head of an error. The player asks for its clip, and says in its own words why that
// fails.
[[nodiscard]] Task<> serve_failed_player(HttpExchange& exchange, HttpHead head);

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
[[nodiscard]] Task<> serve_folder(HttpExchange& exchange, const RouteMatch& target);
[[nodiscard]] Task<> serve_playlists(HttpExchange& exchange, const RouteMatch& target);
[[nodiscard]] Task<> serve_playlist(HttpExchange& exchange, const RouteMatch& target);
[[nodiscard]] Task<boost::json::object> describe_named(HttpExchange& exchange,
                                                       const RouteMatch& target, std::string name);

// In changes.cpp.
[[nodiscard]] Task<> edit_clip(HttpExchange& exchange, const RouteMatch& target);
[[nodiscard]] Task<> remove_clip(HttpExchange& exchange, const RouteMatch& target);
[[nodiscard]] Task<> set_playlist(HttpExchange& exchange, const RouteMatch& target);
[[nodiscard]] Task<> remove_playlist(HttpExchange& exchange, const RouteMatch& target);
// For those that change the library. `work` runs on one of the `threads`, and its errors become
// HttpErrors. `meanwhile` is as for BlockingPool.
[[nodiscard]] Task<> run_change(BlockingPool& threads, std::function<void()> work,
                                std::function<void()> meanwhile = {});
void check_name_for_http(std::string_view name);
[[noreturn]] void refuse_taken_name();

// In uploads.cpp.
[[nodiscard]] Task<> upload_clip(HttpExchange& exchange, const RouteMatch& target);
// Throws an HttpError if the server takes no more for now.
[[nodiscard]] std::shared_ptr<Upload> begin_upload(HttpExchange& exchange, const std::string& name);
// Runs the upload's `work`, among the conversions if it `is_long`. It is cancelled if it takes too
// long, or if the client leaves.
[[nodiscard]] Task<> convert(HttpExchange& exchange, std::shared_ptr<Upload> upload,
                             std::function<void()> work, bool is_long);

// In backup.cpp.
[[nodiscard]] Task<> serve_backup(HttpExchange& exchange, const RouteMatch& target);
[[nodiscard]] Task<> begin_backup(HttpExchange& exchange, const RouteMatch& target);

// In links.cpp.
[[nodiscard]] Task<> make_links(HttpExchange& exchange, const RouteMatch& target);
[[nodiscard]] Task<> revoke_link(HttpExchange& exchange, const RouteMatch& target);
[[nodiscard]] Task<> serve_signing_key(HttpExchange& exchange, const RouteMatch& target);

// In tus.cpp.
[[nodiscard]] HttpFields tus_options(const HttpExchange& exchange);
[[nodiscard]] Task<> create_upload(HttpExchange& exchange, const RouteMatch& target);
[[nodiscard]] Task<> serve_upload(HttpExchange& exchange, const RouteMatch& target);
[[nodiscard]] Task<> continue_upload(HttpExchange& exchange, const RouteMatch& target);
[[nodiscard]] Task<> add_upload_sidecar(HttpExchange& exchange, const RouteMatch& target);
[[nodiscard]] Task<> remove_upload(HttpExchange& exchange, const RouteMatch& target);

// In keys.cpp.
[[nodiscard]] Task<> serve_keys(HttpExchange& exchange, const RouteMatch& target);
[[nodiscard]] Task<> create_key(HttpExchange& exchange, const RouteMatch& target);
[[nodiscard]] Task<> revoke_key(HttpExchange& exchange, const RouteMatch& target);

// In access.cpp.
// Notes in the `target` the key or the link that it went by, if any.
void check_access(const HttpExchange& exchange, const Route& route, std::string_view signature,
                  RouteMatch& target);
// By the name under which this client reached us.
[[nodiscard]] BaseUrls base_urls_for(const HttpExchange& exchange);
// Refuses alike whether or not there is such a clip.
void require_right(const Key& key, Right right, std::optional<std::string_view> clip = {});
[[nodiscard]] Task<> serve_session(HttpExchange& exchange, const RouteMatch& target);
[[nodiscard]] Task<> log_in(HttpExchange& exchange, const RouteMatch& target);
[[nodiscard]] Task<> log_out(HttpExchange& exchange, const RouteMatch& target);

}  // namespace stripecast::server
