#include "media/remux/remux.hpp"

#include <algorithm>
#include <cstring>
#include <map>
#include <utility>

#include "media/remux/stored_mp4.hpp"
#include "media/remux/timestamp_fixer.hpp"
#include "media/tracks/limits.hpp"

namespace stripecast::media {
namespace {

using namespace std::chrono_literals;

constexpr std::string_view kCannotWrite = "its temporary copy cannot be written";
// In a broadcast stream, a step beyond these is a new clock, not a gap.
constexpr MediaTime kMaxGap = 10s;
constexpr MediaTime kMaxStepBack = 500ms;

void copy_description(const AVStream& from, AVStream& to) {
  copy_parameters(from, to);
  // Apple's players refuse HEVC under its default tag.
  to.codecpar->codec_tag =
      to.codecpar->codec_id == AV_CODEC_ID_HEVC ? MKTAG('h', 'v', 'c', '1') : 0;
  to.time_base = from.time_base;
  to.avg_frame_rate = from.avg_frame_rate;
  // The container's word on the shape of a pixel overrules the bitstream's.
  if (from.sample_aspect_ratio.num > 0) to.codecpar->sample_aspect_ratio = from.sample_aspect_ratio;
  to.sample_aspect_ratio = to.codecpar->sample_aspect_ratio;
  if (const std::string language = language_of(from); !language.empty()) {
    av_dict_set(&to.metadata, "language", language.c_str(), 0);
  }
}

class Remuxer {
 public:
  Remuxer(InputFile& source, const TrackPlan& plan, const ScratchFile& mp4)
      : source_(source), shift_(-plan.time_zero) {
    const std::string url = "file:" + mp4.path().string();
    AVFormatContext* context = nullptr;
    check(avformat_alloc_output_context2(&context, nullptr, "mp4", url.c_str()), kCannotWrite);
    output_.reset(context);
    output_->flags |= AVFMT_FLAG_BITEXACT;
    output_->strict_std_compliance = FF_COMPLIANCE_UNOFFICIAL;  // For Dolby Vision's tags.
    for (const PlannedTrack& planned : plan.tracks) {
      AVStream* const stream = avformat_new_stream(context, nullptr);
      if (stream == nullptr) throw std::bad_alloc();
      copy_description(source.stream(planned.stream), *stream);
      const bool is_first_of_its_kind =
          stream->index == 0 ||
          context->streams[stream->index - 1]->codecpar->codec_type != stream->codecpar->codec_type;
      stream->disposition = is_first_of_its_kind ? AV_DISPOSITION_DEFAULT : 0;
    }

    check(avio_open(&output_->pb, url.c_str(), AVIO_FLAG_WRITE), kCannotWrite);
    AVDictionary* options = nullptr;
    av_dict_set(&options, "movflags", "+faststart", 0);
    // Edit lists count in this scale; the default's milliseconds would move a late track.
    av_dict_set_int(&options, "movie_timescale", kMovieTimescale, 0);
    const int status = avformat_write_header(context, &options);
    av_dict_free(&options);
    check(status, "its tracks cannot be put in an MP4");

    // Only now are the time bases settled.
    for (AVStream** stream = context->streams; const PlannedTrack& planned : plan.tracks) {
      tracks_.emplace(
          planned.stream,
          OutputTrack{*stream, TimestampFixer(source.stream(planned.stream), (*stream)->time_base),
                      planned.end});
      ++stream;
    }
  }

  void add(Packet packet) {
    const auto found = tracks_.find(packet->stream_index);
    if (found == tracks_.end() || packet->size == 0) return;
    OutputTrack& track = found->second;
    // Nothing before a picture's first key frame can be decoded.
    track.has_begun = track.has_begun || (packet->flags & AV_PKT_FLAG_KEY) != 0 ||
                      track.stream->codecpar->codec_type != AVMEDIA_TYPE_VIDEO;
    if (!track.has_begun) return;
    // Audio that an edit list hides in the middle is not needed to decode the rest.
    const bool is_hidden = (packet->flags & AV_PKT_FLAG_DISCARD) != 0;
    track.has_shown = track.has_shown || !is_hidden;
    if (is_hidden && track.has_shown && track.stream->codecpar->codec_type == AVMEDIA_TYPE_AUDIO)
      return;

    av_packet_rescale_ts(packet.get(), source_.stream(packet->stream_index).time_base,
                         track.stream->time_base);
    if (packet->dts != AV_NOPTS_VALUE) follow_clock(track, *packet);
    const std::int64_t shift =
        av_rescale_q(shift_.count(), {1, AV_TIME_BASE}, track.stream->time_base);
    if (packet->dts != AV_NOPTS_VALUE) packet->dts += shift;
    if (packet->pts != AV_NOPTS_VALUE) packet->pts += shift;
    const bool is_past_the_end = track.end && packet->pts != AV_NOPTS_VALUE &&
                                 to_media_time(packet->pts, track.stream->time_base) >= *track.end;
    track.past_the_end.push_back(std::move(packet));
    if (is_past_the_end) return;
    for (Packet& each : std::exchange(track.past_the_end, {}))
      write(track, track.timestamp_fixer.push(std::move(each)));
  }

  void finish() {
    for (auto& [index, track] : tracks_) write(track, track.timestamp_fixer.finish());
    check(av_write_trailer(output_.get()), kCannotWrite);
    check(avio_closep(&output_->pb), kCannotWrite);
  }

 private:
  struct OutputTrack {
    AVStream* stream = nullptr;
    TimestampFixer timestamp_fixer;
    std::optional<MediaTime> end;
    std::vector<Packet> past_the_end;  // Kept only if a frame that is shown comes after them.
    bool has_begun = false;
    bool has_shown = false;
    std::optional<MediaTime> expected_time;
  };

  // Recordings of broadcasts, and files joined end to end, restart their clock in the middle.
  void follow_clock(OutputTrack& track, const AVPacket& packet) {
    if ((source_.context().iformat->flags & AVFMT_TS_DISCONT) == 0) return;
    const MediaTime time = to_media_time(packet.dts, track.stream->time_base);
    const MediaTime step = time + shift_ - track.expected_time.value_or(time + shift_);
    if (step > kMaxGap || step < -kMaxStepBack) shift_ -= step;
    track.expected_time = time + shift_ + to_media_time(packet.duration, track.stream->time_base);
  }

  void write(const OutputTrack& track, const std::vector<Packet>& packets) {
    for (const Packet& packet : packets) {
      check_limits(++samples_, to_media_time(packet->pts, track.stream->time_base));
      packet->stream_index = track.stream->index;
      packet->pos = -1;
      const int status = av_interleaved_write_frame(output_.get(), packet.get());
      check(output_->pb->error, kCannotWrite);
      check(status, "it is damaged");
    }
  }

  InputFile& source_;
  MediaTime shift_;
  FormatContext output_;
  std::map<int, OutputTrack> tracks_;  // By the source's stream index.
  std::uint64_t samples_ = 0;
};

}  // namespace

void remux(InputFile& source, const TrackPlan& plan, const ScratchFile& mp4,
           const std::function<void(double)>& progress) {
  Remuxer remuxer(source, plan, mp4);
  while (Packet packet = source.read()) {
    remuxer.add(std::move(packet));
    progress(source.fraction_read());
  }
  remuxer.finish();
  std::vector<std::optional<MediaTime>> ends(plan.tracks.size());
  std::ranges::transform(plan.tracks, ends.begin(), &PlannedTrack::end);
  trim_tracks(mp4, ends);
}

}  // namespace stripecast::media
