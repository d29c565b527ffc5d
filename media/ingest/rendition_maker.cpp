#include "media/ingest/rendition_maker.hpp"

#include <fmt/format.h>

#include "media/convert/encode.hpp"
#include "media/ingest/indexer.hpp"
#include "media/ingest/ts_joiner.hpp"
#include "media/tracks/limits.hpp"
#include "media/tracks/stream_survey.hpp"
#include "support/error.hpp"

namespace stripecast::media {
namespace {

// The muxer waits only so long for a track, so more silence than this may lie out of place.
constexpr MediaTime kMaxInterleavedSilence = std::chrono::seconds(5);

// To make others from the tracks of a finished rendition.
TrackPlan plan_of(const Mp4Outline& outline) {
  TrackPlan plan;
  for (int stream = 0; const Track& track : outline.tracks)
    plan.tracks.push_back(
        {.stream = stream++, .label = track.label, .converted_as = track.converted_as});
  return plan;
}

}  // namespace

IngestedRendition RenditionMaker::from_file(const std::filesystem::path& file, TrackPlan& plan) {
  std::optional<InputFile> source(std::in_place, file);
  refuse_if_cut_off(*source);
  const bool stops_within_a_packet = source->stops_within_a_packet();
  std::optional<ScratchFile> joined =
      source->has_format("mpegts") ? join_ts_parts(file, options_, notes_) : std::nullopt;
  if (joined) source.emplace(joined->path());
  plan = plan_tracks(*source);
  if (!options_.description.title.empty()) plan.tags.description.title = options_.description.title;
  if (!options_.description.text.empty()) plan.tags.description.text = options_.description.text;
  refuse_if_forbidden(*source, plan);
  std::optional<Remuxed> remuxed = survey_and_copy(*source, plan);
  refuse_if_cut_off(*source);
  refuse_if_forbidden(*source, plan);
  notes_.insert(notes_.end(), plan.notes.begin(), plan.notes.end());
  if (!remuxed) remuxed = converted(*source, plan);
  if (source->is_cut_off() || stops_within_a_packet)
    notes_.emplace_back("it is cut off; keeping what could be read");
  if (source->damaged_packets() > 0)
    notes_.push_back(
        fmt::format("{} of its frames are damaged or incomplete", source->damaged_packets()));
  note_repairs(*remuxed);
  const bool had_video =
      source->stream(plan.tracks.front().stream).codecpar->codec_type == AVMEDIA_TYPE_VIDEO;
  source.reset();
  joined.reset();
  if (std::ranges::any_of(remuxed->tracks, [](const RemuxedTrack& track) {
        return track.repairs.silence > kMaxInterleavedSilence;
      }))
    remuxed = copied(remuxed->mp4, remuxed->plan);
  IngestedRendition rendition = indexed(std::move(*remuxed));
  if (had_video && !is_video(rendition.outline.tracks.front().codec))
    throw InputError("its picture has no key frame");
  if (rendition.outline.tracks.size() < plan.tracks.size())
    notes_.emplace_back("a sound track has no frames, and is left out");
  return rendition;
}

IngestedRendition RenditionMaker::scaled(RenditionSource main, const FileTags& tags,
                                         std::uint32_t side) {
  const ScratchFile encoded(options_.scratch_folder);
  encode_rendition(main.mp4, main.outline, side, encoded,
                   stage(fmt::format("encoding {}p of", side)));
  TrackPlan plan = plan_of(main.outline);
  plan.tracks.front().reason_to_convert = "it is asked for";
  plan.tags = tags;
  return indexed(copied(encoded, plan));
}

IngestedRendition RenditionMaker::audio_alone(RenditionSource main, bool replaces_mp3) {
  TrackPlan plan = plan_of(main.outline);
  plan.audio_end = main.outline.duration;
  if (!replaces_mp3) return indexed(copied(main.mp4, plan, false));
  const auto codec_of_track = [&main](const PlannedTrack& track) {
    return main.outline.tracks[static_cast<std::size_t>(track.stream)].codec;
  };
  // The video goes through too, or ffmpeg would move late audio to the start.
  for (PlannedTrack& track : plan.tracks) {
    if (codec_of_track(track) == Codec::kMp3) track.reason_to_convert = "it is MP3";
  }
  const ScratchFile output(options_.scratch_folder);
  convert(InputFile(main.mp4.path()), plan, output, stage("converting"));
  return indexed(copied(output, plan, false));
}

IngestedRendition RenditionMaker::trimmed(RenditionSource whole, const FileTags& tags,
                                          MediaTime start, MediaTime end) {
  InputFile source(whole.mp4.path());
  TrackPlan plan = plan_copy(source, plan_of(whole.outline).tracks);
  plan.tags = tags;
  plan.time_zero = start;
  plan.excerpt_length = end - start;
  for (PlannedTrack& track : plan.tracks)
    track.end = std::clamp(track.end.value_or(end), start, end) - start;
  return indexed(copied(source, std::move(plan)));
}

std::optional<RenditionMaker::Remuxed> RenditionMaker::survey_and_copy(InputFile& source,
                                                                       TrackPlan& plan) {
  StreamSurvey survey(source, plan);
  std::optional<Remuxed> remuxed;
  if (!plan.needs_conversion()) {
    remuxed = {ScratchFile(options_.scratch_folder), plan};
    remuxed->tracks = remux(source, plan, remuxed->mp4, [&](const AVPacket& packet) {
      survey.add(packet);
      options_.progress("reading", source.fraction_read());
      return !survey.upsets_the_plan();
    });
    if (remuxed->tracks.empty()) remuxed.reset();
  }
  // ffmpeg passes over an early end in silence, so look before the long work begins.
  for (std::uint64_t samples = 0; const Packet packet = remuxed ? nullptr : source.read();) {
    survey.add(*packet);
    if (packet->stream_index == plan.tracks.front().stream) check_limits(++samples, MediaTime());
    options_.progress("checking", source.fraction_read());
  }
  survey.revise(plan);
  return remuxed;
}

RenditionMaker::Remuxed RenditionMaker::converted(const InputFile& source, const TrackPlan& plan) {
  const ScratchFile output(options_.scratch_folder);
  convert(source, plan, output, stage("converting"));
  for (const PlannedTrack& track : plan.tracks) {
    if (track.is_converted()) notes_.push_back("converted " + describe_conversion(source, track));
    if (track.converted_as)
      notes_.push_back(describe(source.stream(track.stream)) +
                       " is also kept as it is, for televisions");
  }
  return copied(output, plan);
}

RenditionMaker::Remuxed RenditionMaker::copied(const ScratchFile& input, const TrackPlan& original,
                                               bool keeps_video) {
  InputFile source(input.path());
  TrackPlan plan = plan_copy(source, original.tracks);
  plan.tags = original.tags;
  plan.audio_end = original.audio_end;
  if (!keeps_video && source.stream(0).codecpar->codec_type == AVMEDIA_TYPE_VIDEO)
    plan.tracks.erase(plan.tracks.begin());
  return copied(source, std::move(plan));
}

RenditionMaker::Remuxed RenditionMaker::copied(InputFile& source, TrackPlan plan) {
  Remuxed remuxed{ScratchFile(options_.scratch_folder), std::move(plan)};
  remuxed.tracks = remux(source, remuxed.plan, remuxed.mp4, [&](const AVPacket& /*packet*/) {
    options_.progress("reading", source.fraction_read());
    return true;
  });
  return remuxed;
}

IngestedRendition RenditionMaker::indexed(Remuxed remuxed) const {
  IngestedRendition rendition{FastStartMp4(std::move(remuxed.mp4)),
                              ScratchFile(options_.scratch_folder)};
  rendition.outline = index_mp4(rendition.mp4, remuxed.plan.tracks, rendition.index);
  rendition.outline.tracks.front().captions = remuxed.tracks.front().captions;
  return rendition;
}

void RenditionMaker::refuse_if_cut_off(const InputFile& source) const {
  if (source.is_cut_off() && source.states_its_length() && !options_.salvage)
    throw InputError("it is cut off before its end; --salvage keeps what can be read");
}

void RenditionMaker::refuse_if_forbidden(const InputFile& source, const TrackPlan& plan) const {
  const auto track = std::ranges::find_if(plan.tracks, &PlannedTrack::is_converted);
  if (track != plan.tracks.end() && !options_.may_convert)
    throw InputError("--no-convert forbids converting " + describe_conversion(source, *track));
}

void RenditionMaker::note_repairs(const Remuxed& remuxed) {
  AudioRepairs most;
  for (const RemuxedTrack& track : remuxed.tracks)
    most = {std::max(most.silence, track.repairs.silence),
            std::max(most.overlap, track.repairs.overlap)};
  if (most.silence > MediaTime())
    notes_.push_back(fmt::format("its audio has gaps, which are filled with {:.2f} s of silence",
                                 to_seconds(most.silence)));
  if (most.overlap > MediaTime())
    notes_.push_back(fmt::format("its audio overlaps itself, so {:.2f} s of it are left out",
                                 to_seconds(most.overlap)));
}

std::function<void(double)> RenditionMaker::stage(std::string name) const {
  return [this, name = std::move(name)](double done) { options_.progress(name, done); };
}

}  // namespace stripecast::media
