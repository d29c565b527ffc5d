#include "server/http/routes/routes.hpp"

#include <fmt/format.h>

#include <set>

#include "support/quantity.hpp"
#include "support/text.hpp"

namespace stripecast::server {
namespace {

constexpr bool kNeedsClip = true;

template <PlaylistFormat Kind>
Task<> top_playlist(HttpExchange& exchange, const RouteMatch& target) {
  return serve_top_playlist(exchange, target.clip, Kind);
}

Task<> video(HttpExchange& exchange, const RouteMatch& target) {
  return serve_video(exchange, target.clip);
}
Task<> poster(HttpExchange& exchange, const RouteMatch& target) {
  return serve_poster(exchange, target.clip);
}

Task<> player(HttpExchange& exchange, const RouteMatch& /*target*/) {
  return serve_asset(exchange, "player.html");
}

Task<> part(HttpExchange& exchange, const RouteMatch& target) {
  constexpr std::string_view kSubtitlesPrefix = "subtitles-";
  const std::string_view file = target.file;
  if (target.part) return serve_streaming_file(exchange, target.clip, target.part->part);
  if (file.starts_with(kSubtitlesPrefix) && file.ends_with(".vtt")) {
    const auto number =
        parse_number<std::size_t>(split_once(file.substr(kSubtitlesPrefix.size()), '.').first);
    return serve_subtitles(exchange, target.clip, number.value_or(SIZE_MAX));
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
    {"GET", "/clips/{name}/video.mp4", RouteAccess::kViewer, video, kNeedsClip},
    {"GET", "/clips/{name}/master.m3u8", RouteAccess::kViewer, top_playlist<PlaylistFormat::kHls>,
     kNeedsClip},
    {"GET", "/clips/{name}/ts.m3u8", RouteAccess::kViewer, top_playlist<PlaylistFormat::kHlsWithTs>,
     kNeedsClip},
    {"GET", "/clips/{name}/manifest.mpd", RouteAccess::kViewer, top_playlist<PlaylistFormat::kDash>,
     kNeedsClip},
    {"GET", "/clips/{name}/poster.jpg", RouteAccess::kViewer, poster, kNeedsClip},
    {"GET", "/clips/{name}/player.html", RouteAccess::kViewer, player, kNeedsClip},
    {"GET", "/clips/{name}/{file}", RouteAccess::kViewer, part, kNeedsClip},
    {"GET", "/api/clips", RouteAccess::kReader, serve_clip_list},
    {"GET", "/api/clips/{name}", RouteAccess::kReader, serve_clip_details, kNeedsClip},
    {"PUT", "/api/clips/{name}", RouteAccess::kOwner, upload_clip},
    {"PATCH", "/api/clips/{name}", RouteAccess::kOwner, rename_clip},
    {"DELETE", "/api/clips/{name}", RouteAccess::kOwner, remove_clip},
    {"POST", "/api/links/{name}", RouteAccess::kOwner, make_links, kNeedsClip},
    {"GET", "/api/stats", RouteAccess::kReader, serve_stats},
    {"GET", "/api/disks", RouteAccess::kReader, serve_disks},
    {"GET", "/api/round", RouteAccess::kReader, serve_round},
    {"GET", "/api/jobs", RouteAccess::kReader, serve_jobs},
    {"GET", "/metrics", RouteAccess::kReader, serve_metrics},
    {"GET", "/api/session", RouteAccess::kAnyone, serve_session},
    {"POST", "/api/session", RouteAccess::kOwner, log_in},
    {"DELETE", "/api/session", RouteAccess::kAnyone, log_out},
    {"GET", "/api/openapi.json", RouteAccess::kAnyone, openapi},
    {"GET", "/healthz", RouteAccess::kAnyone, serve_health},
    {"GET", "/assets/{file}", RouteAccess::kAnyone, asset},
    {"GET", "/", RouteAccess::kAnyone, page},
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
  return exchange.send_head(
      {HttpStatus::kNoContent,
       {{"Allow", methods},
        {"Access-Control-Allow-Methods", methods},
        {"Access-Control-Allow-Headers",
         "Authorization, Content-Type, Range, If-Range, If-Match, If-None-Match, "
         "CMCD-Object, CMCD-Request, CMCD-Session, CMCD-Status"},
        {"Access-Control-Max-Age", "86400"}}},
      false);
}

// A part of a clip names the very one, which may no longer have the name.
std::shared_ptr<const Clip> find_open_clip(OpenClips& clips, const RouteMatch& target) {
  return target.part ? clips.find_open(target.name, target.part->version)
                     : clips.find_open(target.name);
}

Task<std::shared_ptr<const Clip>> open_clip(ServerContext& context, const RouteMatch& target) {
  for (bool has_asked_origin = false;; has_asked_origin = true) {
    std::shared_ptr<const Clip> clip = co_await context.clips().find(target.name);
    if (clip && (!target.part || clip->version() == target.part->version)) co_return clip;
    bool may_be_there = false;
    if (!has_asked_origin) may_be_there = co_await context.origin_lookup().look_up(target.name);
    if (!may_be_there) {
      throw HttpError(HttpStatus::kNotFound, target.part ? "the clip has been removed or replaced"
                                                         : "there is no clip of that name");
    }
  }
}

Task<> follow(const Route& chosen, HttpExchange& exchange, RouteMatch target) {
  if (chosen.needs_clip) {
    target.part = media::parse_streaming_file_name(target.file);
    target.clip = find_open_clip(exchange.context().clips(), target);
    if (!target.clip) target.clip = co_await open_clip(exchange.context(), target);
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

Task<> route(HttpExchange& exchange) {
  const HttpRequest& request = exchange.request();
  const std::string_view method =
      request.method == "HEAD" ? "GET" : std::string_view(request.method);
  const auto [signature, path] = split_signature(request.path);
  std::set<std::string_view> methods;
  for (const Route& each : kRoutes) {
    auto target = match(each.pattern, path);
    if (!target) continue;
    if (each.method == method) {
      check_access(exchange, each.access, signature, target->name);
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
