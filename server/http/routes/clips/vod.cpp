// /vod/...: the URLs of nginx-vod-module, each of which leads to its counterpart here.
#include <fmt/format.h>

#include <algorithm>
#include <filesystem>

#include "media/adaptive/ts_segment.hpp"
#include "server/clips/rendition_suffix.hpp"
#include "server/http/routes/routes.hpp"
#include "server/http/vod_url.hpp"
#include "support/encoding.hpp"

namespace stripecast::server {
namespace {

// The one that a name such as X_360p.mp4 stands for, or else the main one.
std::size_t rendition_named(const Clip& clip, const std::filesystem::path& file) {
  const auto suffix = split_rendition_suffix(file.stem().native());
  if (!suffix || clip.is_playlist()) return 0;
  const auto distance = [&suffix](const Rendition& each) {
    const media::Track& track = each.outline.tracks.front();
    if (!is_video(track.codec)) return HUGE_VAL;
    const double own = suffix->is_height ? std::min(track.width, track.height)
                                         : each.bytes_per_second() * 8 / 1000;
    return std::abs(own - suffix->number);
  };
  return static_cast<std::size_t>(std::ranges::min_element(clip.renditions, {}, distance) -
                                  clip.renditions.begin());
}

std::string print_seconds(std::chrono::milliseconds time) {
  return fmt::format("{:.3f}", media::to_seconds(time));
}

std::string poster_for(const VodUrl& url, const Clip& clip) {
  const media::Track& track = clip.main().outline.tracks.front();
  const std::uint64_t width = url.width.value_or(
      url.height ? std::uint64_t{*url.height} * track.width / std::max(1U, track.height)
                 : track.width);
  return fmt::format("poster.jpg?t={}&width={}", print_seconds(url.start.value()), width);
}

std::string last_part_with_query(const HttpRequest& request) {
  std::string text = percent_encode(request.path.substr(request.path.rfind('/') + 1));
  for (char mark = '?'; const auto& [name, value] : request.query)
    text += fmt::format("{}{}={}", std::exchange(mark, '&'), percent_encode(name),
                        percent_encode(value));
  return text;
}

// The file of ours that shows the same, with its query.
std::string counterpart_of(const VodUrl& url, const Clip& clip, const HttpExchange& exchange) {
  using enum VodUrl::Kind;
  if (url.kind == kPart) return last_part_with_query(exchange.request());
  if (url.kind == kThumbnail) return poster_for(url, clip);
  const std::size_t rendition = rendition_named(clip, url.file);
  if (url.kind == kMp4) {
    if (url.start || url.end)
      throw HttpError(
          HttpStatus::kBadRequest,
          "an MP4 is served whole; clipFrom and clipTo need master.m3u8 or manifest.mpd");
    return rendition == 0 ? "video.mp4" : fmt::format("video.mp4?rendition={}", rendition);
  }
  // The module's media playlist has audio and video together, as MPEG-TS does here.
  if (url.kind == kMediaPlaylist && !clip.is_playlist() &&
      fits_in_ts(clip.renditions[rendition].outline)) {
    media::Presentation presentation = clip.presentation({url.start, url.end});
    const AccessPolicy& policy = exchange.context().access_policy();
    if (policy.encrypts_hls) presentation.encrypt(policy.keys.hls_key_name());
    return streaming_file_url(presentation, {media::StreamingFile::Kind::kTsPlaylist, {rendition}});
  }
  std::string file = url.kind == kManifest ? "manifest.mpd" : "master.m3u8";
  if (url.start) file += "?start=" + print_seconds(*url.start);
  if (url.end) file += (url.start ? "&end=" : "?end=") + print_seconds(*url.end);
  return file;
}

}  // namespace

Task<> serve_vod_url(HttpExchange& exchange, const RouteMatch& target) {
  const std::optional<VodUrl> url = parse_vod_url(target.name);
  const std::vector<std::string> names = url ? url->clip_names() : std::vector<std::string>();
  for (const std::string& name : names) {
    const ClipQuery query = name;
    const std::shared_ptr<const Clip> clip = co_await exchange.context().clips().find(query);
    if (!clip || (clip->is_playlist() && !clip->sequence) ||
        (target.key && !target.key->covers(clip->name())))
      continue;
    const std::string location = fmt::format("/clips/{}/{}", percent_encode(clip->name()),
                                             counterpart_of(*url, *clip, exchange));
    co_await exchange.send_redirect(location);
    co_return;
  }
  throw HttpError(HttpStatus::kNotFound, "there is no clip of that name");
}

}  // namespace stripecast::server
