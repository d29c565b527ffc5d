#include "server/http/routes/routes.hpp"

namespace stripecast::server {
namespace {

constexpr std::string_view kClipsPrefix = "/clips/";
constexpr std::string_view kClipApiPrefix = "/api/clips/";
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
  const std::string_view file = path.substr(slash + 1);
  if (slash != std::string_view::npos && file == "video.mp4") {
    return serve_video(exchange, find_clip(exchange, path.substr(0, slash)));
  }
  throw HttpError(HttpStatus::kNotFound, "a clip is at /clips/NAME/video.mp4");
}

}  // namespace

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
