#include "media/tracks/track_plan.hpp"

extern "C" {
#include <libavutil/pixdesc.h>
}

#include <fmt/format.h>

#include <algorithm>

#include "media/tracks/limits.hpp"
#include "support/error.hpp"

namespace stripecast::media {
namespace {

using namespace std::chrono_literals;

// A track that starts this little before zero is an encoder's run-in, which stays hidden.
constexpr MediaTime kMaxRunIn = 100ms;

bool is_empty(const InputFile& source, AVStream& stream) {
  return source.has_format("mov") && avformat_index_get_entries_count(&stream) == 0;
}

bool is_video(const AVStream& stream) {
  return stream.codecpar->codec_type == AVMEDIA_TYPE_VIDEO &&
         (stream.disposition & (AV_DISPOSITION_ATTACHED_PIC | AV_DISPOSITION_TIMED_THUMBNAILS)) ==
             0;
}

bool is_healthy(const AVStream& stream) {
  return stream.codecpar->codec_type == AVMEDIA_TYPE_AUDIO && stream.codecpar->sample_rate > 0 &&
         avcodec_find_decoder(stream.codecpar->codec_id) != nullptr;
}

bool is_text(const AVStream& stream) {
  const AVCodecDescriptor* const codec = avcodec_descriptor_get(stream.codecpar->codec_id);
  return codec != nullptr && (codec->props & AV_CODEC_PROP_TEXT_SUB) != 0;
}

// libavformat applies an MP4's edit list by flagging the samples that it hides.
struct EditListCuts {
  bool cuts_the_middle = false;
  bool cuts_the_end = false;
};

EditListCuts find_edits(AVStream& stream) {
  EditListCuts edits;
  bool has_shown = false;
  std::int64_t previous = INT64_MIN;
  bool runs_back = false;
  for (int number = 0; const AVIndexEntry* entry = avformat_index_get_entry(&stream, number);
       ++number) {
    const bool is_hidden = (entry->flags & AVINDEX_DISCARD_FRAME) != 0;
    runs_back = runs_back || (has_shown && entry->timestamp <= previous);
    edits.cuts_the_end = edits.cuts_the_end || (has_shown && is_hidden);
    has_shown = has_shown || !is_hidden;
    previous = entry->timestamp;
  }
  edits.cuts_the_middle = runs_back && edits.cuts_the_end;
  return edits;
}

// Empty if it can be stored as it is.
std::string reason_to_convert(const InputFile& source, AVStream& stream) {
  const AVCodecParameters& parameters = *stream.codecpar;
  const auto codec = codec_of(parameters.codec_id);
  if (!codec || is_dolby_audio(*codec)) return "its codec is not one that players share";
  if (!is_video(*codec)) return {};
  const auto pixels = static_cast<AVPixelFormat>(parameters.format);
  if (codec == Codec::kH264 && pixels != AV_PIX_FMT_YUV420P && pixels != AV_PIX_FMT_YUVJ420P &&
      pixels != AV_PIX_FMT_NONE) {
    return fmt::format("browsers cannot play H.264 in {}", av_get_pix_fmt_name(pixels));
  }
  const bool lacks_times =
      source.has_format("avi") || source.has_format("h264") || source.has_format("hevc") ||
      (parameters.video_delay > 0 && (source.has_format("mpeg") || source.has_format("asf")));
  if (lacks_times && (codec == Codec::kH264 || codec == Codec::kHevc))
    return "its container does not say when each frame is shown";
  return find_edits(stream).cuts_the_middle ? "its edit list cuts between key frames" : "";
}

MediaTime find_time_zero(const InputFile& source, const TrackPlan& plan) {
  std::optional<MediaTime> start;
  for (const PlannedTrack& track : plan.tracks) {
    const AVStream& stream = source.stream(track.stream);
    if (stream.start_time == AV_NOPTS_VALUE) continue;
    const MediaTime time = to_media_time(stream.start_time, stream.time_base);
    start = std::min(start.value_or(time), time);
  }
  return !start || (*start < 0s && *start > -kMaxRunIn) ? 0s : *start;
}

void add_track(const InputFile& source, AVStream& stream, TrackPlan& plan) {
  if (std::ranges::count(side_data_of(stream), AV_PKT_DATA_ENCRYPTION_INIT_INFO,
                         &AVPacketSideData::type) > 0) {
    throw InputError("it is encrypted");
  }
  if (avcodec_find_decoder(stream.codecpar->codec_id) == nullptr) {
    throw InputError(describe(stream) + " has a codec that FFmpeg cannot decode");
  }
  PlannedTrack& track =
      plan.tracks.emplace_back(PlannedTrack{stream.index, reason_to_convert(source, stream)});
  // In Ogg, a stream's title is the file's.
  if (!source.has_format("ogg")) track.label = label_of(stream);
}

// For televisions and receivers, which can play more of them than of AAC.
void add_dolby_originals(const InputFile& source, TrackPlan& plan) {
  std::uint32_t audio_number = 0;
  for (PlannedTrack track : std::vector(plan.tracks)) {
    const AVStream& stream = source.stream(track.stream);
    if (is_video(stream)) continue;
    track.reason_to_convert.clear();
    track.converted_as = audio_number++;
    if (is_dolby_audio(codec_of(stream.codecpar->codec_id).value_or(Codec::kAac)))
      plan.tracks.push_back(track);
  }
}

bool is_chapter_track(const InputFile& source, const AVStream& stream) {
  return source.context().nb_chapters > 0 && stream.codecpar->codec_id == AV_CODEC_ID_BIN_DATA;
}

std::optional<MediaTime> end_of_edit(AVStream& stream) {
  if (!find_edits(stream).cuts_the_end) return std::nullopt;
  return to_media_time(stream.start_time + stream.duration, stream.time_base);
}

}  // namespace

TrackPlan plan_tracks(const InputFile& source) {
  // A broadcast may announce a picture that it never sends.
  const auto is_usable_video = [&source](AVStream* stream) {
    return is_video(*stream) && stream->codecpar->width > 0 && !is_empty(source, *stream);
  };
  std::vector<AVStream*> streams(source.streams().begin(), source.streams().end());
  std::ranges::stable_sort(streams, {}, [&](AVStream* stream) {
    return std::pair(!is_usable_video(stream), (stream->disposition & AV_DISPOSITION_DEFAULT) == 0);
  });

  TrackPlan plan;
  for (AVStream* stream : streams) {
    if ((is_usable_video(stream) && plan.tracks.empty()) ||
        (is_healthy(*stream) && !is_empty(source, *stream))) {
      add_track(source, *stream, plan);
    } else if (is_text(*stream)) {
      plan.subtitle_streams.push_back(stream->index);
    } else if (stream->attached_pic.size > 0 && !plan.cover_stream) {
      plan.cover_stream = stream->index;
    } else if (!is_chapter_track(source, *stream)) {
      plan.notes.push_back(describe(*stream) + " is left out");
    }
  }
  if (plan.tracks.empty()) throw InputError("it has no picture and no sound");
  if (plan.tracks.size() > kMaxTracks || plan.subtitle_streams.size() > kMaxSubtitles) {
    throw InputError(fmt::format("it is past the limit of {} tracks and {} subtitles", kMaxTracks,
                                 kMaxSubtitles));
  }

  plan.time_zero = find_time_zero(source, plan);
  plan.tags = read_tags(source, plan.time_zero, plan.notes);
  add_dolby_originals(source, plan);
  std::uint64_t samples = 0;
  for (PlannedTrack& track : plan.tracks) {
    AVStream& stream = source.stream(track.stream);
    if (track.is_converted()) continue;
    samples += static_cast<std::uint64_t>(stream.nb_frames);
    if (const auto end = end_of_edit(stream)) track.end = *end - plan.time_zero;
  }
  // Only an MP4's header can be taken at its word; the others are checked as they are read.
  if (source.has_format("mov")) check_limits(samples, MediaTime(source.context().duration));
  return plan;
}

TrackPlan plan_copy(const InputFile& mp4, std::span<const PlannedTrack> originals) {
  TrackPlan plan;
  for (AVStream* stream : mp4.streams()) {
    // A track without frames is missing from the file, but leaves its id unused.
    const auto number = static_cast<std::size_t>(stream->id - 1);
    if (number >= originals.size() || is_empty(mp4, *stream)) continue;
    const PlannedTrack& original = originals[number];
    plan.tracks.push_back(
        {.stream = stream->index,
         .end = original.end || original.is_converted() ? original.end : end_of_edit(*stream),
         .label = original.label,
         .converted_as = original.converted_as,
         .is_newly_encoded = original.is_converted()});
  }
  if (plan.tracks.empty()) throw InputError("it has no frame that can be played");
  return plan;
}

std::string describe_conversion(const InputFile& source, const PlannedTrack& track) {
  constexpr int kMaxChannels = 6;
  const AVStream& stream = source.stream(track.stream);
  const int channels = stream.codecpar->ch_layout.nb_channels;
  return fmt::format(
      "{} to {}{}, since {}", describe(stream), is_video(stream) ? "H.264" : "AAC",
      channels > kMaxChannels ? fmt::format(", and its {} channels to 5.1", channels) : "",
      track.reason_to_convert);
}

}  // namespace stripecast::media
