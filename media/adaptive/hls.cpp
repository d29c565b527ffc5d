#include "media/adaptive/hls.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "media/adaptive/hls_tags.hpp"
#include "media/adaptive/track_names.hpp"
#include "media/adaptive/ts_segment.hpp"
#include "media/codecs/codec_string.hpp"
#include "media/codecs/video_traits.hpp"
#include "support/language.hpp"

namespace stripecast::media {
namespace {

using Kind = StreamingFile::Kind;

UrlMaker urls_of(const Presentation& presentation) {
  return
      [&presentation](const StreamingFile& part) { return streaming_file_url(presentation, part); };
}

// Players that can, skip from the key frame to the very time asked for.
std::string start_tag(const Presentation& presentation) {
  const MediaTime offset = presentation.excerpt().start.value_or(MediaTime()) -
                           presentation.start() + presentation.run_in();
  if (offset <= MediaTime()) return {};
  return fmt::format("#EXT-X-START:TIME-OFFSET={:.3f},PRECISE=YES\n", to_seconds(offset));
}

std::uint32_t captions_of(const Presentation& presentation) {
  return presentation.track({}).captions;
}

std::string text_tags(const Presentation& presentation) {
  std::string tags = subtitle_tags(presentation.subtitles(), urls_of(presentation));
  for (const std::string& channel : caption_channels(captions_of(presentation))) {
    tags +=
        fmt::format(
            R"(#EXT-X-MEDIA:TYPE=CLOSED-CAPTIONS,GROUP-ID="captions",NAME="Captions, {0}",DEFAULT=NO,AUTOSELECT=YES,INSTREAM-ID="{0}")",
            channel) +
        "\n";
  }
  return tags;
}

// `audio_group` is empty if it has none.
std::string variant_tag(const Presentation& presentation, const Variant& variant,
                        const StreamingFile& playlist, std::string_view audio_group) {
  std::string tag = stream_tag(variant, presentation.track(playlist.id), audio_group,
                               !presentation.subtitles().empty());
  if (captions_of(presentation) != 0) tag += R"(,CLOSED-CAPTIONS="captions")";
  return fmt::format("{}\n{}\n", tag, streaming_file_url(presentation, playlist));
}

std::string key_frame_tag(const Presentation& presentation, TrackId id) {
  const Track& track = presentation.track(id);
  const std::vector<Segment> key_frames = presentation.key_frames(id.rendition);
  if (key_frames.empty()) return {};
  return fmt::format("#EXT-X-I-FRAME-STREAM-INF:BANDWIDTH={:.0f},CODECS=\"{}\"{},URI=\"{}\"\n",
                     std::ceil(bandwidth_of(key_frames, track.timescale).peak), codec_string(track),
                     video_attributes(track),
                     streaming_file_url(presentation, {Kind::kKeyFramePlaylist, id}));
}

// Apple's players want the same one in the playlists of video and audio.
std::int64_t shared_target_duration(const Presentation& presentation, TrackId own) {
  std::vector<TrackId> ids = presentation.video_tracks();
  for (const TrackId id : presentation.audio_tracks()) {
    ids.push_back(id);
    if (const auto original = presentation.dolby_original(id)) ids.push_back(*original);
  }
  if (std::ranges::count(ids, own) == 0) ids.push_back(own);
  std::int64_t target = 0;
  for (const TrackId id : ids)
    target = std::max(target, target_duration(listed_segments(presentation, id),
                                              presentation.track(id).timescale));
  return target;
}

// The audio tracks among which a player can choose, and the variants that go with them. The
// `group` is empty if a variant is the only audio itself.
std::pair<std::string, std::string> audio_and_variant_tags(
    const Presentation& presentation, std::string_view group,
    const std::vector<TrackId>& audio_tracks) {
  const std::vector<std::string> names = audio_names(presentation);
  std::string audio_tags;
  Bandwidth heaviest_audio;
  for (std::size_t number = 0; const TrackId id : audio_tracks) {
    const Track& track = presentation.track(id);
    const auto [peak, average] = bandwidth_of(presentation, id);
    heaviest_audio = {std::max(peak, heaviest_audio.peak),
                      std::max(average, heaviest_audio.average)};
    if (group.empty()) continue;
    audio_tags += audio_tag(group, names[number], track, number == 0,
                            streaming_file_url(presentation, {Kind::kPlaylist, id}));
    ++number;
  }
  const std::vector<TrackId> video_tracks = presentation.video_tracks();
  std::string variant_tags;
  for (const TrackId id : video_tracks.empty() ? std::vector{audio_tracks.at(0)} : video_tracks) {
    const auto [peak, average] =
        video_tracks.empty() ? Bandwidth() : bandwidth_of(presentation, id);
    Variant variant{{heaviest_audio.peak + peak, heaviest_audio.average + average}};
    variant.add_codec(presentation.track(id));
    for (const TrackId audio : audio_tracks) variant.add_codec(presentation.track(audio));
    variant_tags += variant_tag(presentation, variant, {Kind::kPlaylist, id}, group);
  }
  return {audio_tags, variant_tags};
}

std::string print_segments(const Presentation& presentation, std::span<const Segment> segments,
                           std::uint32_t timescale, StreamingFile part,
                           const std::string& first_tags) {
  std::string text =
      media_playlist_header(part.kind, part.kind == Kind::kSegment || part.kind == Kind::kTsSegment
                                           ? shared_target_duration(presentation, part.id)
                                           : target_duration(segments, timescale)) +
      first_tags;
  // After any map, which so stays in the clear.
  if (!presentation.key_name().empty() && part.kind != Kind::kHlsSubtitles) {
    text += fmt::format("#EXT-X-KEY:METHOD=AES-128,URI=\"{}\"\n",
                        streaming_file_url(presentation, {Kind::kSecret}));
  }
  for (const Segment& segment : segments) {
    text += segment_tag(from_ticks(segment.end - segment.start, timescale),
                        streaming_file_url(presentation, part));
    ++part.number;
  }
  return text + "#EXT-X-ENDLIST\n";
}

}  // namespace

std::string print_master_playlist(const Presentation& presentation) {
  const std::vector<TrackId> video_tracks = presentation.video_tracks();
  const std::vector<TrackId> audio_tracks = presentation.audio_tracks();
  // Players that can decode AC-3 and E-AC-3 get a second group, with those in place of their AAC.
  std::vector<TrackId> dolby_tracks = audio_tracks;
  for (TrackId& id : dolby_tracks) id = presentation.dolby_original(id).value_or(id);
  const bool has_audio_group = audio_tracks.size() > (video_tracks.empty() ? 1 : 0);
  auto [audio, variants] =
      audio_and_variant_tags(presentation, has_audio_group ? "sound" : "", audio_tracks);
  if (dolby_tracks != audio_tracks) {
    const auto [more_audio, more_variants] =
        audio_and_variant_tags(presentation, has_audio_group ? "dolby" : "", dolby_tracks);
    audio += more_audio;
    variants += more_variants;
  }
  std::string text = playlist_header(kHlsFragmentVersion) +
                     description_tags(presentation.description(), urls_of(presentation)) +
                     start_tag(presentation) + audio + text_tags(presentation) + variants;
  for (const TrackId id : video_tracks) text += key_frame_tag(presentation, id);
  return text;
}

std::optional<std::string> print_ts_master_playlist(const Presentation& presentation) {
  const std::vector<TrackId> video_tracks = presentation.video_tracks();
  std::string variants;
  for (const TrackId id : video_tracks.empty() ? std::vector{TrackId()} : video_tracks) {
    const Mp4Outline& outline = presentation.outline(id.rendition);
    if (!fits_in_ts(outline)) continue;
    variants += variant_tag(presentation, ts_variant(presentation, id.rendition),
                            {Kind::kTsPlaylist, id}, "");
  }
  if (variants.empty()) return std::nullopt;
  return playlist_header(kHlsTsVersion) +
         description_tags(presentation.description(), urls_of(presentation)) +
         start_tag(presentation) + text_tags(presentation) + variants;
}

std::string print_media_playlist(const Presentation& presentation, const StreamingFile& playlist) {
  const TrackId id = playlist.id;
  const std::uint32_t timescale = presentation.track(id).timescale;
  const std::string map = map_tag(presentation, id);
  if (playlist.kind == Kind::kSubtitlePlaylist) {
    // Text is so small that one segment holds it all.
    const Segment whole{.end = to_ticks(presentation.length(), timescale)};
    return print_segments(presentation, {&whole, 1}, timescale,
                          {Kind::kHlsSubtitles, id, playlist.number}, "");
  }
  if (playlist.kind == Kind::kKeyFramePlaylist) {
    return print_segments(presentation, presentation.key_frames(id.rendition), timescale,
                          {Kind::kKeyFrame, id}, "#EXT-X-I-FRAMES-ONLY\n" + map);
  }
  const std::vector<Segment> segments = listed_segments(presentation, id);
  if (playlist.kind == Kind::kPlaylist)
    return print_segments(presentation, segments, timescale, {Kind::kSegment, id}, map);
  return print_segments(presentation, segments, timescale, {Kind::kTsSegment, id}, "");
}

}  // namespace stripecast::media
