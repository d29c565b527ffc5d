// HLS and DASH: the manifests, and all that they lead to but the segments' bytes.

#include <fmt/format.h>

#include "media/adaptive/chapters.hpp"
#include "media/adaptive/dash.hpp"
#include "media/adaptive/fragments.hpp"
#include "media/adaptive/hls.hpp"
#include "media/adaptive/sequence_hls.hpp"
#include "media/adaptive/ts_segment.hpp"
#include "media/subtitles/subtitle_parser.hpp"
#include "server/access/cipher.hpp"
#include "server/http/conditional.hpp"
#include "server/http/routes/routes.hpp"
#include "server/playback/blob_cursor.hpp"
#include "support/quantity.hpp"
#include "support/text.hpp"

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

media::Excerpt read_excerpt(const HttpRequest& request) {
  if (const auto all = request.parameter("excerpt")) {
    const auto [start, rest] = split_once(*all, ',');
    const auto [end, is_exact] = split_once(rest, ',');
    return {parse_clock_time(start), parse_clock_time(end), is_exact == "true"};
  }
  return {time_parameter(request, "start"), time_parameter(request, "end"),
          flag_parameter(request, "exact")};
}

media::Excerpt excerpt_for(const HttpRequest& request, const RouteMatch& target) {
  if (target.bounds) return *target.bounds;
  const Clip& clip = *target.clip;
  const media::Excerpt excerpt = read_excerpt(request);
  if (clip.is_playlist() && (excerpt.start || excerpt.end))
    throw HttpError(HttpStatus::kBadRequest, "a playlist takes no start or end");
  const media::MediaTime duration = clip.main().outline.duration;
  if (excerpt.start >= duration) {
    throw HttpError(HttpStatus::kBadRequest,
                    fmt::format("start must be before the clip's end, at {:.3f} s",
                                media::to_seconds(duration)));
  }
  if (excerpt.end && *excerpt.end <= excerpt.start.value_or(media::MediaTime())) {
    throw HttpError(HttpStatus::kBadRequest, "end must be after start");
  }
  return excerpt;
}

// `whole` is a Presentation or a Sequence.
template <typename Whole>
Whole encrypted_if(bool is_encrypted, const HttpExchange& exchange, Whole whole) {
  if (is_encrypted) whole.encrypt(exchange.context().access_policy().keys.hls_key_name());
  return whole;
}

template <typename Whole>
std::optional<std::string> print_top_playlist(const Whole& whole, PlaylistFormat kind) {
  if (kind == PlaylistFormat::kHlsWithTs) return print_ts_master_playlist(whole);
  return kind == PlaylistFormat::kHls ? print_master_playlist(whole) : print_mpd(whole);
}

Task<std::string> read_subtitles(HttpExchange& exchange, const Clip& clip, std::size_t number) {
  if (number >= clip.subtitles.size()) no_such_part();
  return read_whole_blob(exchange, clip, *clip.subtitles[number]);
}

// HLS places cues by the media's own stamps; DASH counts from the start of the period. A member of
// a playlist has an empty part for the languages that it lacks.
Task<> serve_subtitle_part(HttpExchange& exchange, const Clip& clip,
                           media::Presentation presentation, media::StreamingFile part) {
  const std::optional<media::Placement>& placement = presentation.placement();
  std::string stored;
  if (!placement || part.number != clip.subtitles.size())
    stored = co_await read_subtitles(exchange, clip, part.number);
  std::vector<media::Cue> cues = media::parse_subtitles(stored);
  std::string text;
  if (part.kind == Kind::kHlsSubtitles) {
    const media::MediaTime offset = placement ? placement->offset : media::MediaTime();
    text =
        print_webvtt(presentation.select(std::move(cues), -offset), presentation.shift() - offset);
  } else {
    text = print_webvtt(presentation.select(std::move(cues), presentation.period_start()));
  }
  co_await exchange.send_cacheable(kSubtitlesType, std::move(text), kImmutablePublic);
}

media::Segment segment_of(const Clip& clip, const media::Presentation& presentation,
                          const media::StreamingFile& part) {
  const auto pick = [&part](const std::vector<media::Segment>& segments) {
    if (part.number >= segments.size()) no_such_part();
    return segments[part.number];
  };
  if (part.kind == Kind::kKeyFrame) return pick(presentation.key_frames(part.id.rendition));
  if (presentation.excerpt().start || presentation.excerpt().end ||
      part.id.rendition >= clip.renditions.size())
    return pick(presentation.segments(part.id));
  return pick(clip.renditions[part.id.rendition].segments[part.id.track]);
}

Task<> serve_silence(HttpExchange& exchange, const media::SilentAudio& silence,
                     const media::Presentation& presentation, const media::StreamingFile& part,
                     const media::Segment& segment) {
  if (part.kind != Kind::kSegment) no_such_part();
  std::string bytes = silence.print_fragment(presentation, part.id, segment, part.number);
  if (!presentation.key_name().empty()) {
    const TokenKeys& keys = exchange.context().access_policy().keys;
    bytes = SegmentCipher(keys.hls_key(presentation.versions().media), part.number)
                .encrypt(bytes, true);
  }
  return exchange.send_cacheable("audio/mp4", std::move(bytes), kImmutablePublic);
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

// `clip` is the one that the presentation shows: the target, or one of its members.
Task<> serve_part(HttpExchange& exchange, const RouteMatch& target, const Clip& clip,
                  media::Presentation presentation) {
  const media::StreamingFile& part = target.part->part;
  if (!exists(presentation, part)) no_such_part();
  const media::Track& track = presentation.track(part.id);
  switch (part.kind) {
    case Kind::kInit:
      return exchange.send_cacheable(
          is_video(track.codec) ? "video/mp4" : "audio/mp4",
          print_init_segment(track, presentation.fragment_timescale(part.id)), kImmutablePublic);
    case Kind::kChapters:
      return exchange.send_cacheable("application/json",
                                     print_hls_chapters(presentation.description().chapters),
                                     kImmutablePublic);
    case Kind::kHlsSubtitles:
    case Kind::kDashSubtitles:
      return serve_subtitle_part(exchange, clip, std::move(presentation), part);
    case Kind::kSegment:
    case Kind::kTsSegment:
    case Kind::kKeyFrame:
      break;
    default:
      return exchange.send_cacheable(kPlaylistType, print_media_playlist(presentation, part),
                                     kImmutablePublic);
  }
  const media::Segment segment = segment_of(clip, presentation, part);
  if (part.id.rendition < clip.renditions.size())
    return serve_segment(exchange, target.clip, std::move(presentation), part, segment);
  return serve_silence(exchange,
                       *target.clip->sequence->silence_of(presentation.placement()->member),
                       presentation, part, segment);
}

// Its playlists list every segment of every member, which takes too long for a network thread.
Task<> serve_sequence_part(HttpExchange& exchange, const RouteMatch& target, bool is_encrypted) {
  const media::StreamingFile part = target.part->part;
  if (part.kind == Kind::kChapters) {
    std::string chapters = print_hls_chapters(target.clip->sequence->description().chapters);
    co_await exchange.send_cacheable("application/json", std::move(chapters), kImmutablePublic);
    co_return;
  }
  std::function<std::optional<std::string>()> print =
      [clip = target.clip, part,
       sequence = encrypted_if(is_encrypted, exchange, *target.clip->sequence)] {
        return print_media_playlist(sequence, part);
      };
  std::optional<std::string> text =
      co_await exchange.context().listing_threads().ask(std::move(print));
  if (!text) no_such_part();
  co_await exchange.send_cacheable(kPlaylistType, std::move(*text), kImmutablePublic);
}

}  // namespace

Task<std::string> read_whole_blob(HttpExchange& exchange, const Clip& clip,
                                  const storage::Blob& blob) {
  BlobCursor cursor(exchange.stream().executor(), exchange.context().engine(), clip.manifest, blob,
                    std::nullopt);
  ImmediateSchedule schedule(blob.bytes);
  std::string bytes;
  co_await cursor.copy(0, blob.bytes, schedule, bytes);
  co_return bytes;
}

Task<> serve_top_playlist(HttpExchange& exchange, const RouteMatch& target, PlaylistFormat kind) {
  const std::shared_ptr<const Clip>& clip = target.clip;
  const bool is_encrypted =
      kind != PlaylistFormat::kDash && exchange.context().access_policy().encrypts_hls;
  const media::Excerpt excerpt = excerpt_for(exchange.request(), target);
  std::optional<std::string> text;
  if (clip->sequence) {
    std::function<std::optional<std::string>()> print =
        [clip, kind, sequence = encrypted_if(is_encrypted, exchange, *clip->sequence)] {
          return print_top_playlist(sequence, kind);
        };
    text = co_await exchange.context().listing_threads().ask(std::move(print));
  } else {
    const media::Presentation presentation =
        encrypted_if(is_encrypted, exchange, clip->presentation(excerpt));
    if (presentation.video_tracks().empty() && presentation.audio_tracks().empty())
      throw HttpError(HttpStatus::kBadRequest, "there is nothing between start and end");
    text = print_top_playlist(presentation, kind);
  }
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
  const char* const type = is_dash ? "application/dash+xml" : kPlaylistType;
  co_await exchange.send_cacheable(type, std::move(*text), kRevalidate);
}

Task<> serve_streaming_file(HttpExchange& exchange, const RouteMatch& target) {
  const HttpRequest& request = exchange.request();
  const Clip& clip = *target.clip;
  const Kind kind = target.part->part.kind;
  if (kind == Kind::kSecret)
    return exchange.send_text("application/octet-stream",
                              exchange.context().access_policy().keys.hls_key(clip.versions.media));
  if (kind == Kind::kHold) {
    exchange.context().clips().hold(target.clip, exchange.stream().executor());
    return exchange.send_text("text/plain", "held\n");
  }
  const bool is_encrypted = request.parameter("aes").has_value();
  if (!clip.sequence)
    return serve_part(
        exchange, target, clip,
        encrypted_if(is_encrypted, exchange, clip.presentation(excerpt_for(request, target))));
  if (!request.parameter("member")) return serve_sequence_part(exchange, target, is_encrypted);
  const std::size_t member =
      parse_number<std::size_t>(*request.parameter("member")).value_or(SIZE_MAX);
  if (member >= clip.members.size()) no_such_part();
  return serve_part(exchange, target, *clip.members[member].clip,
                    encrypted_if(is_encrypted, exchange, clip.sequence->members()[member]));
}

Task<> serve_chapters(HttpExchange& exchange, const RouteMatch& target) {
  const media::Excerpt excerpt = excerpt_for(exchange.request(), target);
  std::vector<media::Cue> cues;
  if (const std::optional<media::Sequence>& sequence = target.clip->sequence) {
    cues = chapter_cues(sequence->description().chapters, sequence->length());
  } else {
    const media::Presentation presentation = target.clip->presentation(excerpt);
    cues = chapter_cues(presentation.description().chapters,
                        presentation.end() - presentation.start());
  }
  return exchange.send_cacheable(kSubtitlesType, print_webvtt(cues), kRevalidate);
}

Task<> serve_subtitles(HttpExchange& exchange, const RouteMatch& target, std::size_t number) {
  std::string text = co_await read_subtitles(exchange, *target.clip, number);
  if (target.bounds) {
    const media::Presentation excerpt = target.clip->presentation(*target.bounds);
    text = print_webvtt(excerpt.select(media::parse_subtitles(text), excerpt.start()));
  }
  co_await exchange.send_cacheable(kSubtitlesType, std::move(text), kRevalidate);
}

}  // namespace stripecast::server
