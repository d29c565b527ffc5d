#include "server/http/routes/routes.hpp"

#include <fmt/format.h>

#include <set>

#include "support/quantity.hpp"
#include "support/text.hpp"
#include "support/unicode.hpp"

namespace stripecast::server {
namespace {

using enum NameIs;

template <PlaylistFormat Kind>
Task<> top_playlist(HttpExchange& exchange, const RouteMatch& target) {
  return serve_top_playlist(exchange, target, Kind);
}

Task<> player(HttpExchange& exchange, const RouteMatch& /*target*/) {
  return serve_asset(exchange, "player.html");
}

Task<> part(HttpExchange& exchange, const RouteMatch& target) {
  constexpr std::string_view kSubtitlesPrefix = "subtitles-";
  const std::string_view file = target.file;
  if (target.part) return serve_streaming_file(exchange, target);
  if (file == "chapters.vtt") return serve_chapters(exchange, target);
  if (file.starts_with(kSubtitlesPrefix) && file.ends_with(".vtt")) {
    const auto number =
        parse_number<std::size_t>(split_once(file.substr(kSubtitlesPrefix.size()), '.').first);
    return serve_subtitles(exchange, target, number.value_or(SIZE_MAX));
  }
  throw HttpError(HttpStatus::kNotFound,
                  "a clip is at /clips/NAME/video.mp4, master.m3u8, ts.m3u8 or manifest.mpd");
}

Task<> page(HttpExchange& exchange, const RouteMatch& /*target*/) {
  return serve_asset(exchange, "index.html");
}
Task<> asset(HttpExchange& exchange, const RouteMatch& target) {
  return serve_asset(exchange, target.file);
}
Task<> openapi(HttpExchange& exchange, const RouteMatch& /*target*/) {
  return serve_asset(exchange, "openapi.json");
}

// The first that matches is taken.
constexpr auto kRoutes = std::to_array<Route>({
    {"GET", "/clips/{name}/video.mp4", RouteAccess::kViewer, Right::kView, serve_video, kOfAnyTime},
    {"GET", "/clips/{name}/master.m3u8", RouteAccess::kViewer, Right::kView,
     top_playlist<PlaylistFormat::kHls>, kOfAnyTime},
    {"GET", "/clips/{name}/ts.m3u8", RouteAccess::kViewer, Right::kView,
     top_playlist<PlaylistFormat::kHlsWithTs>, kOfAnyTime},
    {"GET", "/clips/{name}/manifest.mpd", RouteAccess::kViewer, Right::kView,
     top_playlist<PlaylistFormat::kDash>, kOfAnyTime},
    {"GET", "/clips/{name}/poster.jpg", RouteAccess::kViewer, Right::kView, serve_poster,
     kOfAnyTime},
    {"GET", "/clips/{name}/player.html", RouteAccess::kViewer, Right::kView, player, kOfAnyTime},
    {"GET", "/clips/{name}/{file}", RouteAccess::kViewer, Right::kView, part, kOfAnyTime},
    {"GET", "/vod/{name}", RouteAccess::kReader, Right::kView, serve_vod_url, kOther},
    {"GET", "/api/clips", RouteAccess::kReader, Right::kView, serve_clip_list},
    {"GET", "/api/clips/{name}", RouteAccess::kReader, Right::kView, serve_clip_details,
     kOfOpenClip},
    {"PUT", "/api/clips/{name}", RouteAccess::kKey, Right::kUpload, upload_clip, kOfClip,
     "replace"},
    {"PATCH", "/api/clips/{name}", RouteAccess::kKey, Right::kEdit, edit_clip},
    {"DELETE", "/api/clips/{name}", RouteAccess::kKey, Right::kEdit, remove_clip},
    {"GET", "/api/originals/{name}", RouteAccess::kLogin, Right::kEdit, serve_original,
     kOfOpenClip},
    {"GET", "/api/playlists", RouteAccess::kReader, Right::kView, serve_playlists},
    {"GET", "/api/playlists/{name}", RouteAccess::kReader, Right::kView, serve_playlist,
     kOfOpenClip},
    {"PUT", "/api/playlists/{name}", RouteAccess::kKey, Right::kEdit, set_playlist},
    {"DELETE", "/api/playlists/{name}", RouteAccess::kKey, Right::kEdit, remove_playlist,
     kOfOpenClip},
    {"GET", "/api/folder", RouteAccess::kReader, Right::kView, serve_folder},
    {"POST", "/api/uploads", RouteAccess::kKey, Right::kUpload, create_upload},
    {"GET", "/api/uploads/{name}", RouteAccess::kKey, Right::kUpload, serve_upload, kOther},
    {"PATCH", "/api/uploads/{name}", RouteAccess::kKey, Right::kUpload, continue_upload, kOther},
    {"PUT", "/api/uploads/{name}", RouteAccess::kKey, Right::kUpload, add_upload_sidecar, kOther},
    {"DELETE", "/api/uploads/{name}", RouteAccess::kKey, Right::kUpload, remove_upload, kOther,
     "undo"},
    {"POST", "/api/links/{name}", RouteAccess::kKey, Right::kLink, make_links, kOfOpenClip,
     "expires start end"},
    {"POST", "/api/revocations", RouteAccess::kKey, Right::kLink, revoke_link},
    {"GET", "/api/signing-key", RouteAccess::kKey, Right::kLink, serve_signing_key},
    {"GET", "/api/export", RouteAccess::kOwner, {}, serve_backup},
    {"POST", "/api/export", RouteAccess::kOwner, {}, begin_backup, kOther, "prune"},
    {"GET", "/api/stats", RouteAccess::kReader, Right::kMonitor, serve_stats},
    {"GET", "/api/disks", RouteAccess::kReader, Right::kMonitor, serve_disks},
    {"GET", "/api/round", RouteAccess::kReader, Right::kMonitor, serve_round},
    {"GET", "/api/jobs", RouteAccess::kReader, Right::kMonitor, serve_jobs},
    {"GET", "/metrics", RouteAccess::kReader, Right::kMonitor, serve_metrics},
    {"GET", "/api/keys", RouteAccess::kOwner, {}, serve_keys},
    {"POST", "/api/keys", RouteAccess::kOwner, {}, create_key},
    {"DELETE", "/api/keys/{name}", RouteAccess::kOwner, {}, revoke_key, kOther},
    {"GET", "/api/session", RouteAccess::kAnyone, {}, serve_session},
    {"POST", "/api/session", RouteAccess::kKey, {}, log_in},
    {"DELETE", "/api/session", RouteAccess::kAnyone, {}, log_out},
    {"GET", "/api/openapi.json", RouteAccess::kAnyone, {}, openapi},
    {"GET", "/healthz", RouteAccess::kAnyone, {}, serve_health},
    {"GET", "/assets/{file}", RouteAccess::kAnyone, {}, asset},
    {"GET", "/", RouteAccess::kAnyone, {}, page},
});

// A name may have slashes in it, so a file is always the last part alone.
std::optional<RouteMatch> match(std::string_view pattern, std::string_view path) {
  constexpr std::string_view kName = "{name}";
  constexpr std::string_view kFile = "{file}";
  RouteMatch target;
  if (pattern.ends_with(kFile)) {
    target.file = path.substr(path.rfind('/') + 1);
    path.remove_suffix(target.file.size());
    pattern.remove_suffix(kFile.size());
  }
  const std::size_t name = pattern.find(kName);
  if (name == std::string_view::npos) return path == pattern ? std::optional(target) : std::nullopt;
  const std::string_view after = pattern.substr(name + kName.size());
  if (path.size() < name + after.size() || !path.starts_with(pattern.substr(0, name)) ||
      !path.ends_with(after))
    return std::nullopt;
  target.name = path.substr(name, path.size() - name - after.size());
  return target;
}

Task<> serve_preflight(HttpExchange& exchange, const std::string& methods) {
  HttpHead head{HttpStatus::kNoContent,
                {{"Allow", methods},
                 {"Access-Control-Allow-Methods", methods},
                 {"Access-Control-Allow-Headers",
                  "Authorization, Content-Type, Range, If-Range, If-Match, If-None-Match, "
                  "CMCD-Object, CMCD-Request, CMCD-Session, CMCD-Status, Tus-Resumable, "
                  "Upload-Length, Upload-Metadata, Upload-Offset"},
                 {"Access-Control-Max-Age", "86400"}}};
  if (exchange.request().path.starts_with("/api/uploads"))
    std::ranges::move(tus_options(exchange), std::back_inserter(head.headers));
  return exchange.send_head(std::move(head), false);
}

// A former name must not lead a key out of its folder.
bool is_meant(const Clip& clip, const Route& chosen, const HttpRequest& request,
              const RouteMatch& target) {
  if (target.part && !clip.has(*target.part)) return false;
  if (target.key && !target.key->covers(clip.name())) return false;
  return chosen.name_is == kOfAnyTime || is_same_text(clip.name(), target.name) ||
         flag_parameter(request, "follow");
}

Task<std::shared_ptr<const Clip>> open_clip(const Route& chosen, HttpExchange& exchange,
                                            const RouteMatch& target, const ClipQuery& query) {
  ServerContext& context = exchange.context();
  for (bool has_asked_origin = false;; has_asked_origin = true) {
    std::shared_ptr<const Clip> clip = co_await context.clips().find(query);
    if (clip && is_meant(*clip, chosen, exchange.request(), target)) co_return clip;
    bool may_be_there = false;
    if (!has_asked_origin) may_be_there = co_await context.origin_lookup().look_up(target.name);
    if (!may_be_there) {
      throw HttpError(HttpStatus::kNotFound, target.part ? "the clip has been removed or changed"
                                                         : "there is no clip of that name");
    }
  }
}

// A change that ignored part of what was asked would look like a success.
void refuse_unknown_parameters(const Route& chosen, const HttpRequest& request) {
  for (const auto& [name, value] : request.query) {
    if (chosen.method != "GET" && std::ranges::count(split(chosen.parameters, ' '), name) == 0)
      throw HttpError(HttpStatus::kBadRequest,
                      fmt::format("this request has no parameter {:?}", name));
  }
}

// It counts as under way for as long as the result lasts.
std::shared_ptr<const void> begin_change(HandOverState& state) {
  ++state.changes_under_way;
  std::shared_ptr<const void> change(&state,
                                     [](HandOverState* same) { --same->changes_under_way; });
  if (state.refuses_changes)
    throw HttpError(HttpStatus::kUnavailable, "the server is being replaced; try again shortly",
                    {{"Retry-After", "1"}});
  return change;
}

bool changes_library(const Route& route) {
  return route.method != "GET" && route.pattern != "/api/session" && route.answer != make_links;
}

Task<> follow(const Route& chosen, HttpExchange& exchange, RouteMatch target) {
  const std::shared_ptr<const void> change =
      changes_library(chosen) ? begin_change(exchange.hand_over()) : nullptr;
  if (chosen.name_is == kOfOpenClip || chosen.name_is == kOfAnyTime) {
    OpenClips& clips = exchange.context().clips();
    const ClipQuery query = target.link ? target.link->query() : target.name;
    // A part of a clip names the very revision, which may no longer be the present one.
    target.part = media::parse_streaming_file_name(target.file);
    target.clip = target.part ? clips.find_open(query, *target.part) : clips.find_open(query);
    if (!target.clip || !is_meant(*target.clip, chosen, exchange.request(), target))
      target.clip = co_await open_clip(chosen, exchange, target, query);
  }
  if (chosen.name_is == kOfAnyTime && target.clip->is_playlist() && !target.clip->sequence)
    throw HttpError(HttpStatus::kNotFound, "all clips of this playlist have been removed");
  if (target.link) {
    target.bounds = co_await target.link->check_for(target.clip);
    exchange.set_link(target.link->id());
  }
  co_await chosen.answer(exchange, target);
}

}  // namespace

std::span<const Route> all_routes() { return kRoutes; }

std::optional<media::MediaTime> time_parameter(const HttpRequest& request, std::string_view name) {
  const std::string_view text = request.parameter(name).value_or("");
  const auto time = parse_clock_time(text);
  if (!time && !text.empty())
    throw HttpError(HttpStatus::kBadRequest,
                    std::string(name) + " must be a time such as 90.5 or 1:30.5");
  return time;
}

bool flag_parameter(const HttpRequest& request, std::string_view name) {
  const auto flag = parse_flag(request.parameter(name).value_or("false"));
  if (!flag) throw HttpError(HttpStatus::kBadRequest, std::string(name) + " must be true or false");
  return *flag;
}

Task<> route(HttpExchange& exchange) {
  const HttpRequest& request = exchange.request();
  const std::string_view method =
      request.method == "HEAD" ? "GET" : std::string_view(request.method);
  if (request.path.empty() && !exchange.source().base_path.empty())
    return exchange.send_redirect("/");
  const auto [signature, path] = split_signature(request.path);
  std::set<std::string_view> methods;
  for (const Route& each : kRoutes) {
    auto target = match(each.pattern, path);
    if (!target) continue;
    if (each.method == method) {
      check_access(exchange, each, signature, *target);
      refuse_unknown_parameters(each, request);
      return follow(each, exchange, std::move(*target));
    }
    methods.insert(each.method);
  }
  if (methods.empty() && method != "OPTIONS")
    throw HttpError(HttpStatus::kNotFound, "there is nothing at this address");
  if (methods.contains("GET")) methods.insert("HEAD");
  methods.insert("OPTIONS");
  const std::string allowed = fmt::format("{}", fmt::join(methods, ", "));
  if (method == "OPTIONS") return serve_preflight(exchange, allowed);
  throw HttpError(HttpStatus::kMethodNotAllowed, "this address takes only " + allowed,
                  {{"Allow", allowed}});
}

}  // namespace stripecast::server
