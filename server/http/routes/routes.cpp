#include "server/http/routes/routes.hpp"

#include "media/text/quantity.hpp"
#include "media/text/scan.hpp"

namespace stripecast::server {
namespace {

constexpr std::string_view kClipsPrefix = "/clips/";
constexpr std::string_view kClipApiPrefix = "/api/clips/";
constexpr std::string_view kSubtitlesPrefix = "subtitles-";
constexpr const char* kMethods = "GET, HEAD, OPTIONS";

std::shared_ptr<const Clip> find_clip(const Exchange& exchange, std::string_view name) {
  auto clip = exchange.stage().clips().find(name);
  if (!clip) throw HttpError(HttpStatus::kNotFound, "there is no clip of that name");
  return clip;
}

Task<> serve_preflight(Exchange& exchange) {
  return exchange.send_head({HttpStatus::kNoContent,
                             {{"Allow", kMethods},
                              {"Access-Control-Allow-Methods", kMethods},
                              {"Access-Control-Allow-Headers",
                               "Range, If-Range, If-Match, If-None-Match, CMCD-Object, "
                               "CMCD-Request, CMCD-Session, CMCD-Status"},
                              {"Access-Control-Max-Age", "86400"}}},
                            false);
}

// A name may have slashes in it, so what is asked of a clip is always the last part alone.
Task<> route_in_clip(Exchange& exchange, std::string_view path) {
  const std::size_t slash = path.rfind('/');
  const std::string_view name = path.substr(0, slash == std::string_view::npos ? 0 : slash);
  const std::string_view file = path.substr(slash + 1);
  if (const auto part = media::parse_part_name(file)) {
    auto clip = exchange.stage().clips().find(name, part->version);
    if (!clip) throw HttpError(HttpStatus::kNotFound, "the clip has been removed or replaced");
    return serve_part(exchange, std::move(clip), part->part);
  }
  if (file == "video.mp4") return serve_video(exchange, find_clip(exchange, name));
  if (file == "master.m3u8")
    return serve_manifest(exchange, find_clip(exchange, name), Manifest::kHls);
  if (file == "ts.m3u8")
    return serve_manifest(exchange, find_clip(exchange, name), Manifest::kHlsWithTs);
  if (file == "manifest.mpd")
    return serve_manifest(exchange, find_clip(exchange, name), Manifest::kDash);
  if (file == "poster.jpg") return serve_poster(exchange, find_clip(exchange, name));
  if (file.starts_with(kSubtitlesPrefix) && file.ends_with(".vtt")) {
    const auto number = media::parse_number<std::size_t>(
        media::cut(file.substr(kSubtitlesPrefix.size()), '.').first);
    return serve_subtitles(exchange, find_clip(exchange, name), number.value_or(SIZE_MAX));
  }
  throw HttpError(HttpStatus::kNotFound,
                  "a clip is at /clips/NAME/video.mp4, master.m3u8, ts.m3u8 or manifest.mpd");
}

}  // namespace

std::optional<media::MediaTime> time_parameter(const HttpRequest& request, std::string_view name) {
  const std::string_view text = request.parameter(name).value_or("");
  const auto time = media::parse_clock_time(text);
  if (!time && !text.empty()) {
    throw HttpError(HttpStatus::kBadRequest,
                    std::string(name) + " must be a time such as 90.5 or 1:30.5");
  }
  return time;
}

Task<> route(Exchange& exchange) {
  const std::string& method = exchange.request().method;
  if (method == "OPTIONS") return serve_preflight(exchange);
  if (method != "GET" && method != "HEAD") {
    throw HttpError(HttpStatus::kMethodNotAllowed, "only GET, HEAD and OPTIONS are allowed",
                    {{"Allow", kMethods}});
  }
  const std::string_view path = exchange.request().path;
  if (path.starts_with(kClipsPrefix))
    return route_in_clip(exchange, path.substr(kClipsPrefix.size()));
  if (path.starts_with(kClipApiPrefix)) {
    return serve_clip_details(exchange, *find_clip(exchange, path.substr(kClipApiPrefix.size())));
  }
  if (path == "/api/clips") return serve_clip_list(exchange);
  if (path == "/api/stats") return serve_stats(exchange);
  if (path == "/healthz") return exchange.send_text("text/plain", "ok\n");
  if (path == "/") return serve_home_page(exchange);
  throw HttpError(HttpStatus::kNotFound, "there is nothing at this address");
}

}  // namespace stripecast::server
