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

std::string describe(const AVStream& stream) {
  const char* const kind = av_get_media_type_string(stream.codecpar->codec_type);
  std::string words = kind != nullptr ? kind : "unknown";
  if ((stream.disposition & AV_DISPOSITION_ATTACHED_PIC) != 0) words = "cover picture";
  if (stream.codecpar->codec_id != AV_CODEC_ID_NONE)
    words += fmt::format(", {}", avcodec_get_name(stream.codecpar->codec_id));
  return fmt::format("track {} ({})", stream.index + 1, words);
}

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
  if (!codec) return "its codec is not one that players share";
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
  const std::string reason = reason_to_convert(source, stream);
  if (!reason.empty()) {
    plan.conversions.push_back(fmt::format("{} to {}, since {}", describe(stream),
                                           is_video(stream) ? "H.264" : "AAC", reason));
  }
  plan.tracks.push_back({stream.index, !reason.empty()});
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
    } else {
      plan.notes.push_back(describe(*stream) + " is left out");
    }
  }
  if (plan.tracks.empty()) throw InputError("it has no picture and no sound");
  if (plan.tracks.size() > kMaxTracks || plan.subtitle_streams.size() > kMaxSubtitles) {
    throw InputError(fmt::format("it is past the limit of {} tracks and {} subtitles", kMaxTracks,
                                 kMaxSubtitles));
  }

  plan.time_zero = find_time_zero(source, plan);
  std::uint64_t samples = 0;
  for (PlannedTrack& track : plan.tracks) {
    AVStream& stream = source.stream(track.stream);
    if (!track.is_converted) samples += static_cast<std::uint64_t>(stream.nb_frames);
    if (find_edits(stream).cuts_the_end && !track.is_converted) {
      track.end =
          to_media_time(stream.start_time + stream.duration, stream.time_base) - plan.time_zero;
    }
  }
  // Only an MP4's header can be taken at its word; the others are checked as they are read.
  if (source.has_format("mov")) check_limits(samples, MediaTime(source.context().duration));
  return plan;
}

}  // namespace stripecast::media
