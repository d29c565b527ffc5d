#include "media/ingest/ingest.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "media/codecs/video_traits.hpp"
#include "media/convert/thumbnail.hpp"
#include "media/ingest/ladder.hpp"
#include "media/ingest/rendition_maker.hpp"
#include "media/sidecars/nfo.hpp"
#include "media/tracks/limits.hpp"
#include "support/error.hpp"

namespace stripecast::media {
namespace {

namespace fs = std::filesystem;

void join(const fs::path& file, const IngestOptions& options, IngestedClip& clip) try {
  const auto key_times = [](const Mp4Outline& outline) {
    std::vector<std::int64_t> hundredths;
    hundredths.reserve(outline.entry_points.size());
    for (const EntryPoint& point : outline.entry_points)
      hundredths.push_back(to_ticks(point.time, 100));
    return hundredths;
  };
  TrackPlan plan;
  IngestedRendition other = RenditionMaker(options, clip.notes).from_file(file, plan);
  const Mp4Outline& main = clip.renditions.front().outline;
  if (!has_video(other.outline)) throw InputError("it has no picture");
  if (std::chrono::abs(other.outline.duration - main.duration) > std::chrono::seconds(1)) {
    throw InputError(fmt::format("it lasts {:.1f} s, and the first file {:.1f} s",
                                 to_seconds(other.outline.duration), to_seconds(main.duration)));
  }
  if (key_times(other.outline) != key_times(main)) {
    clip.notes.push_back(file.filename().string() +
                         " has other key frames than the first file, so a switch may show");
  }
  clip.renditions.push_back(std::move(other));
} catch (const std::runtime_error& error) {
  throw InputError(fmt::format("{} cannot be joined to it: {}", file.string(), error.what()));
}

void add_compatible_rendition(const IngestOptions& options, const FileTags& tags,
                              IngestedClip& clip) {
  if (std::ranges::any_of(clip.renditions, is_plain_h264, &IngestedRendition::outline)) return;
  const Mp4Outline& main = clip.renditions.front().outline;
  std::string_view flaw;
  if (has_too_few_frames(main)) flaw = "its picture stands still for long, which stalls browsers";
  if (is_hard_to_seek(main.tracks.front()))
    flaw = "it has open GOPs, in which browsers fail to seek";
  if (main.tracks.front().codec == Codec::kHevc)
    flaw = "it is HEVC, which many browsers cannot play";
  const bool is_needed =
      !flaw.empty() && options.may_convert && options.compatibility == Compatibility::kWhereNeeded;
  if (is_needed)
    clip.notes.push_back(fmt::format(
        "{}, so it also gets H.264 as with --compatible; --no-compatible saves that time and space",
        flaw));
  if (is_needed || options.compatibility == Compatibility::kAlways) {
    clip.renditions.push_back(RenditionMaker(options, clip.notes)
                                  .scaled(source_of(clip.renditions.front()), tags,
                                          std::min(short_side(main), kMaxCompatibleSide)));
  } else if (!flaw.empty()) {
    clip.notes.push_back(fmt::format("{}; --compatible adds an H.264 rendition", flaw));
  } else if (main.tracks.front().is_interlaced) {
    clip.notes.emplace_back(
        "it is interlaced, which browsers show as combing; --compatible adds a progressive "
        "rendition");
  }
}

void add_renditions(const IngestOptions& options, const FileTags& tags, IngestedClip& clip) {
  for (const fs::path& file : options.other_encodings) join(file, options, clip);
  if (needs_dolby_vision(clip.renditions.front().outline.tracks.front())) {
    clip.notes.emplace_back(
        "it is Dolby Vision profile 5, which only Dolby Vision players show in its colours, so no "
        "rendition is made from it; --join adds an encoding for the others");
    return;
  }
  std::vector<const Mp4Outline*> outlines;
  outlines.reserve(clip.renditions.size());
  for (const IngestedRendition& each : clip.renditions) outlines.push_back(&each.outline);
  for (const std::uint32_t side : sides_to_encode(outlines, options.ladder, clip.notes))
    clip.renditions.push_back(
        RenditionMaker(options, clip.notes).scaled(source_of(clip.renditions.front()), tags, side));
  add_compatible_rendition(options, tags, clip);
}

// Players of HLS and DASH wait for ever where a track has nothing.
bool audio_falls_short(const Mp4Outline& outline) {
  return std::ranges::any_of(outline.tracks, [&](const Track& track) {
    return !is_video(track.codec) &&
           (from_ticks(track.positions.front().time, track.timescale) > kTrackSlack ||
            from_ticks(track.positions.back().time, track.timescale) <
                outline.duration - kTrackSlack);
  });
}

// Audio beside video is cut at the video's key frames, and a still picture has only one.
bool has_rare_key_frames(const Mp4Outline& outline) {
  const MediaTime too_long =
      std::max<MediaTime>(std::chrono::seconds(20), 4 * outline.entry_point_span);
  MediaTime last{};
  for (const EntryPoint& point : outline.entry_points) {
    if (point.time - std::exchange(last, point.time) > too_long) return true;
  }
  return outline.duration - last > too_long;
}

void add_audio_rendition(const IngestOptions& options, IngestedClip& clip) {
  const Mp4Outline& main = clip.renditions.front().outline;
  if (has_video(main) && main.tracks.size() == 1) return;
  const bool has_mp3 = std::ranges::count(main.tracks, Codec::kMp3, &Track::codec) > 0;
  const bool replaces_mp3 =
      has_mp3 && (options.compatibility == Compatibility::kAlways ||
                  (options.compatibility == Compatibility::kWhereNeeded && options.may_convert));
  if (has_mp3) {
    clip.notes.push_back(fmt::format(
        "its sound is MP3, which Chromium plays only from video.mp4 and ts.m3u8; {} for the rest",
        replaces_mp3 ? "it also gets AAC" : "--compatible adds AAC"));
  }
  const bool falls_short = audio_falls_short(main);
  if (falls_short)
    clip.notes.emplace_back(
        "its audio starts late or ends early, so HLS and DASH get silence for that time");
  if (replaces_mp3 || falls_short || clip.renditions.size() > 1 || has_rare_key_frames(main))
    clip.renditions.push_back(RenditionMaker(options, clip.notes)
                                  .audio_alone(source_of(clip.renditions.front()), replaces_mp3));
}

// Runs `take`, and tells the user instead of failing.
void take_or_leave(std::string_view name, std::vector<std::string>& notes,
                   const std::function<void()>& take) try {
  take();
} catch (const std::runtime_error& error) {
  notes.push_back(fmt::format("{} is left out: {}", name, error.what()));
}

void add_subtitles(const fs::path& file, const TrackPlan& plan, const IngestOptions& options,
                   IngestedClip& clip) {
  clip.subtitles = read_embedded_subtitles(file, plan.subtitle_streams, plan.time_zero);
  if (std::erase_if(clip.subtitles, [](const Subtitles& each) { return each.cues.empty(); }) > 0)
    clip.notes.emplace_back("a subtitle track has no text, and is left out");
  const Track& first = clip.renditions.front().outline.tracks.front();
  for (const SubtitleFile& sidecar : options.sidecars.subtitles) {
    take_or_leave(sidecar.path.filename().native(), clip.notes, [&] {
      if (clip.subtitles.size() >= kMaxSubtitles) throw InputError("there are too many");
      clip.subtitles.push_back(read_subtitle_file(sidecar,
                                                  is_video(first.codec) ? frame_rate_of(first) : 0,
                                                  options.scratch_folder, clip.notes));
    });
  }
  if (std::ranges::any_of(clip.subtitles, &Subtitles::had_styles))
    clip.notes.emplace_back(
        "its subtitles keep bold, italics, underlining and position, but no fonts or colours");
  if (first.captions != 0)
    clip.notes.emplace_back("its video carries CEA-608 captions, which HLS and DASH declare");
}

void add_poster(const fs::path& file, const TrackPlan& plan, const IngestOptions& options,
                IngestedClip& clip) {
  const auto take = [&](std::string picture) {
    check_picture(picture, options.scratch_folder);
    clip.poster = std::move(picture);
  };
  if (const auto& poster = options.sidecars.poster)
    take_or_leave(poster->filename().native(), clip.notes, [&] { take(read_sidecar(*poster)); });
  if (!plan.cover_stream) return;
  take_or_leave("its cover picture", clip.notes, [&] {
    if (!clip.poster.empty()) throw InputError("the one beside it is the poster");
    take(std::string(bytes_of(InputFile(file).stream(*plan.cover_stream).attached_pic)));
  });
}

}  // namespace

bool is_media(const fs::path& file) {
  try {
    return !plan_tracks(InputFile(file)).tracks.empty();
  } catch (const std::runtime_error&) {
    return false;
  }
}

IngestedClip ingest(const fs::path& file, IngestOptions options) {
  check_rendition_count(options.ladder.size() + options.other_encodings.size());
  IngestedClip clip{.notes = options.sidecars.notes};
  if (const auto& nfo = options.sidecars.nfo)
    take_or_leave(nfo->filename().native(), clip.notes,
                  [&] { options.description = read_nfo(*nfo); });
  TrackPlan plan;
  clip.renditions.push_back(RenditionMaker(options, clip.notes).from_file(file, plan));
  if (has_video(clip.renditions.front().outline)) {
    add_renditions(options, plan.tags, clip);
  } else if (!options.other_encodings.empty()) {
    throw InputError("it has no picture, so nothing can be joined to it");
  }
  add_audio_rendition(options, clip);
  add_subtitles(file, plan, options, clip);
  add_poster(file, plan, options, clip);
  clip.description = plan.tags.description;
  return clip;
}

}  // namespace stripecast::media
