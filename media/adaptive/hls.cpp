#include "media/adaptive/hls.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "media/adaptive/ts_segment.hpp"
#include "media/codecs/codec_string.hpp"
#include "support/language.hpp"

namespace stripecast::media {
namespace {

using Kind = StreamingFile::Kind;

constexpr int kFragmentVersion = 6;
constexpr int kTsVersion = 3;

// Segments are not declared independent: after an open GOP's key frame they are not.
std::string header(int version) { return fmt::format("#EXTM3U\n#EXT-X-VERSION:{}\n", version); }

// Players that can, skip from the key frame to the very time asked for.
std::string start_tag(const Presentation& presentation) {
  const MediaTime offset =
      presentation.excerpt().start.value_or(MediaTime()) - presentation.start();
  if (offset <= MediaTime()) return {};
  return fmt::format("#EXT-X-START:TIME-OFFSET={:.3f},PRECISE=YES\n", to_seconds(offset));
}

std::string media_tag(std::string_view type, std::string_view group, std::string_view name,
                      std::string_view language, std::string_view attributes,
                      std::string_view url) {
  return fmt::format(R"(#EXT-X-MEDIA:TYPE={},GROUP-ID="{}",NAME="{}",{}{},URI="{}")", type, group,
                     name, language.empty() ? "" : fmt::format(R"(LANGUAGE="{}",)", language),
                     attributes, url) +
         "\n";
}

std::string subtitle_tags(const Presentation& presentation) {
  const std::vector<std::string> names = subtitle_names(presentation);
  std::string tags;
  for (std::size_t number = 0; const auto& [language, is_forced] : presentation.subtitles()) {
    tags +=
        media_tag("SUBTITLES", "text", names[number], language,
                  is_forced ? "DEFAULT=NO,AUTOSELECT=YES,FORCED=YES" : "DEFAULT=NO,AUTOSELECT=YES",
                  streaming_file_url(presentation, {Kind::kSubtitlePlaylist, {}, number}));
    ++number;
  }
  return tags;
}

std::string video_attributes(const Track& track) {
  return is_video(track.codec) ? fmt::format(",RESOLUTION={}x{}", track.width, track.height) : "";
}

struct Variant {
  Bandwidth bandwidth;
  std::vector<std::string> codecs;

  void add_codec(const Track& track) {
    if (std::ranges::count(codecs, codec_string(track)) == 0) codecs.push_back(codec_string(track));
  }
};

std::string variant_tag(const Presentation& presentation, const Variant& variant,
                        const StreamingFile& playlist, bool has_audio_group) {
  return fmt::format(
      "#EXT-X-STREAM-INF:BANDWIDTH={:.0f},AVERAGE-BANDWIDTH={:.0f},CODECS=\"{}\"{}{}{}\n{}\n",
      std::ceil(variant.bandwidth.peak), std::ceil(variant.bandwidth.average),
      fmt::join(variant.codecs, ","), video_attributes(presentation.track(playlist.id)),
      has_audio_group ? R"(,AUDIO="sound")" : "",
      presentation.subtitles().empty() ? "" : R"(,SUBTITLES="text")",
      streaming_file_url(presentation, playlist));
}

Bandwidth bandwidth_of(const Presentation& presentation, TrackId id) {
  return bandwidth_of(presentation.segments(id), presentation.track(id).timescale);
}

std::string key_frame_tag(const Presentation& presentation, TrackId id) {
  const Track& track = presentation.track(id);
  return fmt::format(
      "#EXT-X-I-FRAME-STREAM-INF:BANDWIDTH={:.0f},CODECS=\"{}\"{},URI=\"{}\"\n",
      std::ceil(bandwidth_of(presentation.key_frames(id.rendition), track.timescale).peak),
      codec_string(track), video_attributes(track),
      streaming_file_url(presentation, {Kind::kKeyFramePlaylist, id}));
}

std::string print_segments(const Presentation& presentation, std::span<const Segment> segments,
                           std::uint32_t timescale, StreamingFile part,
                           const std::string& first_tags) {
  std::string text =
      header(part.kind == Kind::kTsSegment || part.kind == Kind::kHlsSubtitles ? kTsVersion
                                                                               : kFragmentVersion);
  text +=
      fmt::format("#EXT-X-TARGETDURATION:{}\n#EXT-X-MEDIA-SEQUENCE:0\n#EXT-X-PLAYLIST-TYPE:VOD\n{}",
                  target_duration(segments, timescale), first_tags);
  // After any map, which so stays in the clear.
  if (!presentation.key_name().empty() && part.kind != Kind::kHlsSubtitles) {
    text += fmt::format("#EXT-X-KEY:METHOD=AES-128,URI=\"{}\"\n",
                        streaming_file_url(presentation, {Kind::kSecret}));
  }
  for (const Segment& segment : segments) {
    text += fmt::format("#EXTINF:{:.6f},\n{}\n",
                        to_seconds(from_ticks(segment.end - segment.start, timescale)),
                        streaming_file_url(presentation, part));
    ++part.number;
  }
  return text + "#EXT-X-ENDLIST\n";
}

}  // namespace

std::string print_master_playlist(const Presentation& presentation) {
  const std::vector<TrackId> video_tracks = presentation.video_tracks();
  const std::vector<TrackId> audio_tracks = presentation.audio_tracks();
  const bool has_audio_group = audio_tracks.size() > (video_tracks.empty() ? 1 : 0);
  std::string text = header(kFragmentVersion) + start_tag(presentation);

  Variant heaviest_audio;
  const std::vector<std::string> names = audio_names(presentation);
  for (std::size_t number = 0; number < audio_tracks.size(); ++number) {
    const Track& track = presentation.track(audio_tracks[number]);
    const auto [peak, average] = bandwidth_of(presentation, audio_tracks[number]);
    heaviest_audio.bandwidth = {std::max(peak, heaviest_audio.bandwidth.peak),
                                std::max(average, heaviest_audio.bandwidth.average)};
    if (!has_audio_group) continue;
    text += media_tag("AUDIO", "sound", names[number], language_tag(track.language),
                      fmt::format(R"(DEFAULT={},AUTOSELECT=YES,CHANNELS="{}")",
                                  number == 0 ? "YES" : "NO", track.channels),
                      streaming_file_url(presentation, {Kind::kPlaylist, audio_tracks[number]}));
  }
  text += subtitle_tags(presentation);

  for (const TrackId id : video_tracks.empty() ? std::vector{audio_tracks.at(0)} : video_tracks) {
    Variant variant = heaviest_audio;
    if (!video_tracks.empty()) {
      const auto [peak, average] = bandwidth_of(presentation, id);
      variant.bandwidth.peak += peak;
      variant.bandwidth.average += average;
    }
    variant.add_codec(presentation.track(id));
    for (const TrackId audio : audio_tracks) variant.add_codec(presentation.track(audio));
    text += variant_tag(presentation, variant, {Kind::kPlaylist, id}, has_audio_group);
  }
  for (const TrackId id : video_tracks) text += key_frame_tag(presentation, id);
  return text;
}

std::optional<std::string> print_ts_master_playlist(const Presentation& presentation) {
  const std::vector<TrackId> video_tracks = presentation.video_tracks();
  std::string variants;
  for (const TrackId id : video_tracks.empty() ? std::vector{TrackId()} : video_tracks) {
    const Mp4Outline& outline = presentation.outline(id.rendition);
    if (!fits_in_ts(outline)) continue;
    Variant variant;
    for (std::size_t track = 0; track < ts_track_count(outline); ++track) {
      const auto [peak, average] = bandwidth_of(presentation, {id.rendition, track});
      variant.bandwidth.peak += ts_bit_rate(outline.tracks[track], peak);
      variant.bandwidth.average += ts_bit_rate(outline.tracks[track], average);
      variant.add_codec(outline.tracks[track]);
    }
    variants += variant_tag(presentation, variant, {Kind::kTsPlaylist, id}, false);
  }
  if (variants.empty()) return std::nullopt;
  return header(kTsVersion) + start_tag(presentation) + subtitle_tags(presentation) + variants;
}

std::string print_media_playlist(const Presentation& presentation, const StreamingFile& playlist) {
  const TrackId id = playlist.id;
  const std::uint32_t timescale = presentation.track(id).timescale;
  const std::string map =
      fmt::format("#EXT-X-MAP:URI=\"{}\"\n", streaming_file_url(presentation, {Kind::kInit, id}));
  if (playlist.kind == Kind::kSubtitlePlaylist) {
    // Text is so small that one segment holds it all.
    const Segment whole{.end = to_ticks(presentation.end() - presentation.start(), timescale)};
    return print_segments(presentation, {&whole, 1}, timescale,
                          {Kind::kHlsSubtitles, id, playlist.number}, "");
  }
  if (playlist.kind == Kind::kKeyFramePlaylist) {
    return print_segments(presentation, presentation.key_frames(id.rendition), timescale,
                          {Kind::kKeyFrame, id}, "#EXT-X-I-FRAMES-ONLY\n" + map);
  }
  std::vector<Segment> segments = presentation.segments(id);
  if (playlist.kind == Kind::kPlaylist)
    return print_segments(presentation, segments, timescale, {Kind::kSegment, id}, map);
  // These hold the audio too, which may go on after the video.
  if (!segments.empty())
    segments.back().end = std::max(segments.back().end, to_ticks(presentation.end(), timescale));
  return print_segments(presentation, segments, timescale, {Kind::kTsSegment, id}, "");
}

}  // namespace stripecast::media
