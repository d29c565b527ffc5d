#include "media/ingest/ingest.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <set>

#include "media/convert/encode.hpp"
#include "media/ingest/indexer.hpp"
#include "media/remux/remux.hpp"
#include "media/tracks/limits.hpp"
#include "support/error.hpp"

namespace stripecast::media {
namespace {

namespace fs = std::filesystem;

bool has_video(const Mp4Outline& outline) { return is_video(outline.tracks.front().codec); }

std::uint32_t short_side(const Mp4Outline& outline) {
  return std::min(outline.tracks.front().width, outline.tracks.front().height);
}

// One file's way to a rendition. Each step lets go of the last one's memory and scratch space.
class RenditionMaker {
 public:
  RenditionMaker(const IngestOptions& options, std::vector<std::string>& notes)
      : options_(options), notes_(notes) {}

  // `plan` gets what was decided.
  IngestedRendition from_file(const fs::path& file, TrackPlan& plan) {
    std::optional<InputFile> source(std::in_place, file);
    refuse_if_cut_off(*source);
    plan = plan_tracks(*source);
    notes_.insert(notes_.end(), plan.notes.begin(), plan.notes.end());
    if (!plan.conversions.empty() && !options_.may_convert) {
      throw InputError("--no-convert forbids converting " + plan.conversions.front());
    }
    ScratchFile mp4 = plan.conversions.empty() ? remuxed(*source, plan) : converted(*source, plan);
    refuse_if_cut_off(*source);
    if (source->is_cut_off() || source->stops_within_a_packet()) {
      notes_.emplace_back("it is cut off; keeping what could be read");
    }
    if (source->damaged_packets() > 0) {
      notes_.push_back(
          fmt::format("{} of its frames are damaged or incomplete", source->damaged_packets()));
    }
    const bool had_video =
        source->stream(plan.tracks.front().stream).codecpar->codec_type == AVMEDIA_TYPE_VIDEO;
    source.reset();

    IngestedRendition rendition = indexed(std::move(mp4));
    if (had_video && !has_video(rendition.outline))
      throw InputError("its picture has no key frame");
    if (rendition.outline.tracks.size() < plan.tracks.size())
      notes_.emplace_back("a sound track has no frames, and is left out");
    return rendition;
  }

  IngestedRendition scaled(const IngestedRendition& main, std::uint32_t side) {
    const ScratchFile encoded(options_.scratch_folder);
    encode_rendition(main.mp4, main.outline, side, encoded,
                     stage(fmt::format("encoding {}p of", side)));
    return indexed(copied(encoded, 0));
  }

  IngestedRendition audio_alone(const IngestedRendition& main, bool replaces_mp3) {
    if (!replaces_mp3) return indexed(copied(main.mp4, 1));
    const InputFile source(main.mp4.path());
    TrackPlan plan;
    for (int stream = 0; const Track& track : main.outline.tracks) {
      if (!is_video(track.codec)) plan.tracks.push_back({stream, track.codec == Codec::kMp3});
      ++stream;
    }
    const ScratchFile output(options_.scratch_folder);
    convert(source, plan, output, stage("converting"));
    return indexed(copied(output, 0));
  }

 private:
  void refuse_if_cut_off(const InputFile& source) const {
    if (source.is_cut_off() && !options_.salvage) {
      throw InputError("it is cut off before its end; --salvage keeps what can be read");
    }
  }

  [[nodiscard]] std::function<void(double)> stage(std::string name) const {
    return [this, name = std::move(name)](double done) { options_.progress(name, done); };
  }

  ScratchFile remuxed(InputFile& source, const TrackPlan& plan) {
    ScratchFile mp4(options_.scratch_folder);
    remux(source, plan, mp4, stage("reading"));
    return mp4;
  }

  ScratchFile converted(InputFile& source, const TrackPlan& plan) {
    // ffmpeg passes over an early end in silence, so look before the long work begins.
    for (std::uint64_t samples = 0; const Packet packet = source.read();) {
      if (packet->stream_index == plan.tracks.front().stream) check_limits(++samples, MediaTime());
      options_.progress("checking", source.fraction_read());
    }
    refuse_if_cut_off(source);
    const ScratchFile output(options_.scratch_folder);
    convert(source, plan, output, stage("converting"));
    for (const std::string& conversion : plan.conversions)
      notes_.push_back("converted " + conversion);
    return copied(output, 0, plan.tracks);
  }

  // The tracks of an MP4 of our own making from `first` on, at the times that they have.
  ScratchFile copied(const ScratchFile& input, std::size_t first,
                     std::span<const PlannedTrack> originals = {}) {
    InputFile source(input.path());
    TrackPlan plan = plan_tracks(source);
    for (std::size_t track = 0; track < plan.tracks.size(); ++track) {
      if (plan.tracks[track].end) *plan.tracks[track].end += plan.time_zero;
      if (originals.size() == plan.tracks.size()) plan.tracks[track].end = originals[track].end;
    }
    plan.time_zero = MediaTime();
    plan.tracks.erase(plan.tracks.begin(),
                      plan.tracks.begin() + static_cast<std::ptrdiff_t>(first));
    return remuxed(source, plan);
  }

  IngestedRendition indexed(ScratchFile mp4) {
    IngestedRendition rendition{std::move(mp4), ScratchFile(options_.scratch_folder)};
    rendition.outline = index_mp4(rendition.mp4, rendition.index);
    return rendition;
  }

  const IngestOptions& options_;
  std::vector<std::string>& notes_;
};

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

void add_renditions(const IngestOptions& options, IngestedClip& clip) {
  const std::uint32_t own_side = short_side(clip.renditions.front().outline);
  const auto has_h264 = [&clip](std::optional<std::uint32_t> side) {
    return std::ranges::any_of(clip.renditions, [side](const IngestedRendition& each) {
      return each.outline.tracks.front().codec == Codec::kH264 &&
             (!side || side == short_side(each.outline));
    });
  };
  RenditionMaker maker(options, clip.notes);
  for (const fs::path& file : options.other_encodings) join(file, options, clip);
  for (const std::uint32_t side :
       std::set<std::uint32_t, std::greater<>>(options.ladder.begin(), options.ladder.end())) {
    if (side > own_side) {
      clip.notes.push_back(
          fmt::format("there is no {}p rendition, since the picture is only {}p", side, own_side));
    } else if (!has_h264(side)) {
      clip.renditions.push_back(maker.scaled(clip.renditions.front(), side));
    }
  }
  constexpr std::uint32_t kMaxCompatibleSide = 1080;
  if (options.wants_compatible && !has_h264(std::nullopt)) {
    clip.renditions.push_back(
        maker.scaled(clip.renditions.front(), std::min(own_side, kMaxCompatibleSide)));
  }
  const Mp4Outline& main = clip.renditions.front().outline;
  if (main.tracks.front().codec == Codec::kHevc && !has_h264(std::nullopt)) {
    clip.notes.emplace_back(
        "it is HEVC, which many browsers cannot play; --compatible adds an H.264 rendition");
  }
}

void add_audio_rendition(const IngestOptions& options, IngestedClip& clip) {
  const std::vector<Track>& tracks = clip.renditions.front().outline.tracks;
  const bool has_mp3 = std::ranges::count(tracks, Codec::kMp3, &Track::codec) > 0;
  const bool replaces_mp3 = has_mp3 && options.wants_compatible;
  if (has_mp3 && !replaces_mp3) {
    clip.notes.emplace_back(
        "its sound is MP3, which Chromium plays only from video.mp4 and ts.m3u8; --compatible adds "
        "AAC for the rest");
  }
  if (replaces_mp3 || (clip.renditions.size() > 1 && tracks.size() > 1)) {
    clip.renditions.push_back(
        RenditionMaker(options, clip.notes).audio_alone(clip.renditions.front(), replaces_mp3));
  }
}

void add_subtitles(const fs::path& file, const TrackPlan& plan, const IngestOptions& options,
                   IngestedClip& clip) {
  clip.subtitles = read_embedded_subtitles(file, plan.subtitle_streams, plan.time_zero);
  if (std::erase_if(clip.subtitles, [](const Subtitles& each) { return each.cues.empty(); }) > 0) {
    clip.notes.emplace_back("a subtitle track has no text, and is left out");
  }
  for (const fs::path& sidecar : options.sidecars) {
    try {
      if (clip.subtitles.size() >= kMaxSubtitles) throw InputError("there are too many");
      clip.subtitles.push_back(read_sidecar(sidecar, file));
    } catch (const std::runtime_error& error) {
      clip.notes.push_back(
          fmt::format("{} is left out: {}", sidecar.filename().string(), error.what()));
    }
  }
}

}  // namespace

bool is_media(const fs::path& file) {
  try {
    return !plan_tracks(InputFile(file)).tracks.empty();
  } catch (const std::runtime_error&) {
    return false;
  }
}

IngestedClip ingest(const fs::path& file, const IngestOptions& options) {
  if (options.ladder.size() + options.other_encodings.size() > kMaxExtraRenditions) {
    throw InputError(
        fmt::format("a clip can have at most {} more renditions", kMaxExtraRenditions));
  }
  IngestedClip clip;
  TrackPlan plan;
  clip.renditions.push_back(RenditionMaker(options, clip.notes).from_file(file, plan));
  if (has_video(clip.renditions.front().outline)) {
    add_renditions(options, clip);
  } else if (!options.other_encodings.empty()) {
    throw InputError("it has no picture, so nothing can be joined to it");
  }
  add_audio_rendition(options, clip);
  add_subtitles(file, plan, options, clip);
  return clip;
}

}  // namespace stripecast::media
