// HLS and DASH: the manifests, and all that they lead to but the segments' bytes.

#include <fmt/format.h>

#include "media/adaptive/dash.hpp"
#include "media/adaptive/hls.hpp"
#include "media/adaptive/ts_segment.hpp"
#include "media/mp4/fragments.hpp"
#include "server/http/conditional.hpp"
#include "server/http/routes/routes.hpp"
#include "server/playback/blob_cursor.hpp"

namespace stripecast::server {
namespace {

using Kind = media::StreamingFile::Kind;

constexpr const char* kPlaylistType = "application/vnd.apple.mpegurl";
constexpr const char* kSubtitlesType = "text/vtt; charset=utf-8";
// From the manifest to the first segment.
constexpr std::chrono::seconds kManifestGrace{5};

[[noreturn]] void no_such_part() {
  throw HttpError(HttpStatus::kNotFound, "the clip has no such part");
}

media::Presentation presentation_for(const HttpExchange& exchange, const Clip& clip,
                                     bool is_encrypted) {
  const HttpRequest& request = exchange.request();
  const media::Excerpt excerpt{time_parameter(request, "start"), time_parameter(request, "end")};
  const media::MediaTime duration = clip.main().outline.duration;
  if (excerpt.start >= duration) {
    throw HttpError(HttpStatus::kBadRequest,
                    fmt::format("start must be before the clip's end, at {:.3f} s",
                                media::to_seconds(duration)));
  }
  if (excerpt.end && *excerpt.end <= excerpt.start.value_or(media::MediaTime())) {
    throw HttpError(HttpStatus::kBadRequest, "end must be after start");
  }
  media::Presentation presentation = clip.presentation(excerpt);
  if (is_encrypted) presentation.encrypt(exchange.context().access_policy().keys.hls_key_name());
  return presentation;
}

Task<std::string> read_subtitles(HttpExchange& exchange, const Clip& clip, std::size_t number) {
  if (number >= clip.subtitles.size()) no_such_part();
  const storage::Blob& blob = *clip.subtitles[number];
  BlobCursor cursor(exchange.stream().executor(), exchange.context().engine(), clip.manifest, blob,
                    std::nullopt);
  ImmediateSchedule schedule(blob.bytes);
  std::string text;
  co_await cursor.copy(0, blob.bytes, schedule, text);
  co_return text;
}

// HLS places cues by the media's own stamps; DASH counts from the start of the period.
Task<> serve_subtitle_part(HttpExchange& exchange, std::shared_ptr<const Clip> clip,
                           media::Presentation presentation, media::StreamingFile part) {
  const std::string stored = co_await read_subtitles(exchange, *clip, part.number);
  const bool is_for_hls = part.kind == Kind::kHlsSubtitles;
  const std::vector<media::Cue> cues = presentation.select(
      media::parse_subtitles(stored), is_for_hls ? media::MediaTime() : presentation.start());
  std::string text =
      print_webvtt(cues, is_for_hls ? std::optional(presentation.shift()) : std::nullopt);
  co_await exchange.send_cacheable(kSubtitlesType, std::move(text), kImmutablePublic);
}

media::Segment segment_of(const Clip& clip, const media::Presentation& presentation,
                          const media::StreamingFile& part) {
  const auto pick = [&part](const std::vector<media::Segment>& segments) {
    if (part.number >= segments.size()) no_such_part();
    return segments[part.number];
  };
  if (part.kind == Kind::kKeyFrame) return pick(presentation.key_frames(part.id.rendition));
  if (presentation.excerpt().start || presentation.excerpt().end)
    return pick(presentation.segments(part.id));
  return pick(clip.renditions[part.id.rendition].segments[part.id.track]);
}

bool exists(const media::Presentation& presentation, const media::StreamingFile& part) {
  if (!presentation.has(part.id)) return false;
  const media::Mp4Outline& outline = presentation.outline(part.id.rendition);
  if (part.kind == Kind::kTsPlaylist || part.kind == Kind::kTsSegment)
    return part.id.track == 0 && fits_in_ts(outline);
  if (part.kind == Kind::kKeyFramePlaylist || part.kind == Kind::kKeyFrame)
    return part.id.track == 0;
  return part.kind != Kind::kSubtitlePlaylist || part.number < presentation.subtitles().size();
}

}  // namespace

Task<> serve_top_playlist(HttpExchange& exchange, const std::shared_ptr<const Clip>& clip,
                          PlaylistFormat kind) {
  const media::Presentation presentation = presentation_for(
      exchange, *clip,
      kind != PlaylistFormat::kDash && exchange.context().access_policy().encrypts_hls);
  if (presentation.video_tracks().empty() && presentation.audio_tracks().empty()) {
    throw HttpError(HttpStatus::kBadRequest, "there is nothing between start and end");
  }
  std::optional<std::string> text;
  if (kind == PlaylistFormat::kHls) text = print_master_playlist(presentation);
  if (kind == PlaylistFormat::kHlsWithTs) text = print_ts_master_playlist(presentation);
  if (kind == PlaylistFormat::kDash) text = print_mpd(presentation);
  if (!text) {
    throw HttpError(HttpStatus::kNotFound,
                    "MPEG-TS cannot hold this clip's codecs; use master.m3u8");
  }
  const bool is_dash = kind == PlaylistFormat::kDash;
  if (exchange.request().method == "GET") {
    exchange.join_view(
        clip,
        {.protocol = is_dash ? "dash" : "hls", .is_from_start = true, .grace = kManifestGrace});
  }
  return exchange.send_cacheable(is_dash ? "application/dash+xml" : kPlaylistType, std::move(*text),
                                 kRevalidate);
}

Task<> serve_streaming_file(HttpExchange& exchange, std::shared_ptr<const Clip> clip,
                            const media::StreamingFile& part) {
  media::Presentation presentation =
      presentation_for(exchange, *clip, exchange.request().parameter("aes").has_value());
  if (!exists(presentation, part)) no_such_part();
  const media::Track& track = presentation.track(part.id);
  switch (part.kind) {
    case Kind::kInit:
      return exchange.send_cacheable(is_video(track.codec) ? "video/mp4" : "audio/mp4",
                                     print_init_segment(track), kImmutablePublic);
    case Kind::kSecret:
      return exchange.send_text("application/octet-stream",
                                exchange.context().access_policy().keys.hls_key(clip->version()));
    case Kind::kHlsSubtitles:
    case Kind::kDashSubtitles:
      return serve_subtitle_part(exchange, std::move(clip), std::move(presentation), part);
    case Kind::kSegment:
    case Kind::kTsSegment:
    case Kind::kKeyFrame:
      break;
    default:
      return exchange.send_cacheable(kPlaylistType, print_media_playlist(presentation, part),
                                     kImmutablePublic);
  }
  const media::Segment segment = segment_of(*clip, presentation, part);
  return serve_segment(exchange, std::move(clip), std::move(presentation), part, segment);
}

Task<> serve_subtitles(HttpExchange& exchange, std::shared_ptr<const Clip> clip,
                       std::size_t number) {
  std::string text = co_await read_subtitles(exchange, *clip, number);
  co_await exchange.send_cacheable(kSubtitlesType, std::move(text), kRevalidate);
}

}  // namespace stripecast::server
