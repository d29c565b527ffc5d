#include "media/adaptive/hls_tags.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <utility>

#include "media/adaptive/track_names.hpp"
#include "media/adaptive/ts_segment.hpp"
#include "media/codecs/codec_string.hpp"
#include "media/codecs/video_traits.hpp"
#include "support/language.hpp"

namespace stripecast::media {
namespace {

using Kind = StreamingFile::Kind;

std::string media_tag(std::string_view type, std::string_view group, std::string_view name,
                      std::string_view language, std::string_view attributes,
                      std::string_view url) {
  return fmt::format(R"(#EXT-X-MEDIA:TYPE={},GROUP-ID="{}",NAME="{}",{}{},URI="{}")", type, group,
                     name, language.empty() ? "" : fmt::format(R"(LANGUAGE="{}",)", language),
                     attributes, url) +
         "\n";
}

// A quoted string can hold neither of these.
std::string quotable(std::string text) {
  std::ranges::replace(text, '"', '\'');
  std::ranges::replace(text, '\n', ' ');
  return text;
}

// Whether a player may choose it by itself, and for whom.
std::string choice_attributes(TrackRole role, bool is_default, bool is_audio) {
  std::string text = fmt::format("DEFAULT={},AUTOSELECT={}", is_default ? "YES" : "NO",
                                 is_default || role != TrackRole::kCommentary ? "YES" : "NO");
  if (role == TrackRole::kDescription)
    text += R"(,CHARACTERISTICS="public.accessibility.describes-video")";
  if (role == TrackRole::kHearingImpaired) {
    text +=
        is_audio
            ? R"(,CHARACTERISTICS="public.accessibility.enhances-speech-intelligibility")"
            : R"(,CHARACTERISTICS="public.accessibility.transcribes-spoken-dialog,public.accessibility.describes-music-and-sound")";
  }
  return text;
}

}  // namespace

void Variant::add_codec(const Track& track) {
  if (std::ranges::count(codecs, codec_string(track)) == 0) codecs.push_back(codec_string(track));
}

Bandwidth bandwidth_of(const Presentation& presentation, TrackId id) {
  return bandwidth_of(presentation.segments(id), presentation.track(id).timescale);
}

Variant ts_variant(const Presentation& presentation, std::size_t rendition) {
  const Mp4Outline& outline = presentation.outline(rendition);
  Variant variant;
  for (std::size_t track = 0; track < ts_track_count(outline); ++track) {
    const auto [peak, average] = bandwidth_of(presentation, {rendition, track});
    variant.bandwidth.peak += ts_bit_rate(outline.tracks[track], peak);
    variant.bandwidth.average += ts_bit_rate(outline.tracks[track], average);
    variant.add_codec(outline.tracks[track]);
  }
  return variant;
}

std::vector<Segment> listed_segments(const Presentation& presentation, TrackId id) {
  std::vector<Segment> segments = presentation.segments(id);
  if (segments.empty()) return segments;
  const std::uint32_t timescale = presentation.track(id).timescale;
  segments.front().start =
      std::min(segments.front().end - 1, to_ticks(presentation.opening(), timescale));
  segments.back().end = to_ticks(presentation.end(), timescale);
  return segments;
}

// Segments are not declared independent: after an open GOP's key frame they are not.
std::string playlist_header(int version) {
  return fmt::format("#EXTM3U\n#EXT-X-VERSION:{}\n", version);
}

std::string media_playlist_header(Kind parts, std::int64_t target_duration) {
  const bool needs_map = parts != Kind::kTsSegment && parts != Kind::kHlsSubtitles;
  return playlist_header(needs_map ? kHlsFragmentVersion : kHlsTsVersion) +
         fmt::format(
             "#EXT-X-TARGETDURATION:{}\n#EXT-X-MEDIA-SEQUENCE:0\n#EXT-X-PLAYLIST-TYPE:VOD\n",
             target_duration);
}

std::string description_tags(const Description& description, const UrlMaker& url_of) {
  const auto tag = [](std::string_view id, std::string_view attribute, const std::string& value) {
    return value.empty() ? ""
                         : fmt::format("#EXT-X-SESSION-DATA:DATA-ID=\"{}\",{}=\"{}\"\n", id,
                                       attribute, quotable(value));
  };
  return tag("com.apple.hls.title", "VALUE", description.title) +
         tag("stripecast.description", "VALUE", description.text) +
         tag("com.apple.hls.chapters", "URI",
             description.chapters.empty() ? "" : url_of({Kind::kChapters}));
}

std::string audio_tag(std::string_view group, std::string_view name, const Track& track,
                      bool is_default, std::string_view url) {
  return media_tag(
      "AUDIO", group, name, language_tag(track.language),
      fmt::format(R"({},CHANNELS="{}")", choice_attributes(track.label.role, is_default, true),
                  track.channels),
      url);
}

std::string subtitle_tags(std::span<const SubtitleTrack> tracks, const UrlMaker& url_of) {
  const std::vector<std::string> names = subtitle_names(tracks);
  const auto first_default = std::ranges::find_if(tracks, &SubtitleTrack::is_default);
  std::string tags;
  for (std::size_t number = 0; const SubtitleTrack& track : tracks) {
    const bool is_default = std::cmp_equal(number, first_default - tracks.begin());
    tags += media_tag("SUBTITLES", "text", names[number], track.language,
                      choice_attributes(track.label.role, is_default, false) +
                          (track.is_forced ? ",FORCED=YES" : ""),
                      url_of({Kind::kSubtitlePlaylist, {}, number}));
    ++number;
  }
  return tags;
}

std::string video_attributes(const Track& track) {
  std::string text = fmt::format(",RESOLUTION={}x{},VIDEO-RANGE={}", track.width, track.height,
                                 video_range_of(track));
  if (const auto more = supplemental_codec(track))
    text += fmt::format(R"(,SUPPLEMENTAL-CODECS="{}/{}")", more->codec, more->brand);
  return text;
}

std::string stream_tag(const Variant& variant, const Track& track, std::string_view audio_group,
                       bool has_subtitles) {
  std::string tag =
      fmt::format(R"(#EXT-X-STREAM-INF:BANDWIDTH={:.0f},AVERAGE-BANDWIDTH={:.0f},CODECS="{}")",
                  std::ceil(variant.bandwidth.peak), std::ceil(variant.bandwidth.average),
                  fmt::join(variant.codecs, ","));
  if (is_video(track.codec))
    tag += fmt::format("{},FRAME-RATE={:.3f}", video_attributes(track), frame_rate_of(track));
  if (!audio_group.empty()) tag += fmt::format(R"(,AUDIO="{}")", audio_group);
  if (has_subtitles) tag += R"(,SUBTITLES="text")";
  return tag;
}

std::string map_tag(const Presentation& presentation, TrackId id) {
  return fmt::format("#EXT-X-MAP:URI=\"{}\"\n",
                     streaming_file_url(presentation, {Kind::kInit, id}));
}

std::string segment_tag(MediaTime length, std::string_view url) {
  return fmt::format("#EXTINF:{:.6f},\n{}\n", to_seconds(length), url);
}

}  // namespace stripecast::media
