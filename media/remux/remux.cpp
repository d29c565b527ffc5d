#include "media/remux/remux.hpp"

#include <algorithm>
#include <cstring>
#include <map>
#include <utility>

#include "media/codecs/captions.hpp"
#include "media/remux/clock_follower.hpp"
#include "media/remux/excerpt_filter.hpp"
#include "media/remux/stored_mp4.hpp"
#include "media/remux/timestamp_fixer.hpp"
#include "media/tracks/limits.hpp"

namespace stripecast::media {
namespace {

constexpr std::string_view kCannotWrite = "its temporary copy cannot be written";
// What an encoder has copied from its input, though it no longer holds.
std::vector<AVPacketSideDataType> outdated_side_data(const AVStream& stream,
                                                     const PlannedTrack& track) {
  if (!track.is_newly_encoded) return {};
  if (is_hdr(stream.codecpar->color_trc)) return {AV_PKT_DATA_DOVI_CONF};
  return {AV_PKT_DATA_DOVI_CONF, AV_PKT_DATA_MASTERING_DISPLAY_METADATA,
          AV_PKT_DATA_CONTENT_LIGHT_LEVEL};
}

void copy_description(const AVStream& from, const PlannedTrack& track, AVStream& to) {
  copy_parameters(from, to, outdated_side_data(from, track));
  AVCodecParameters& codec = *to.codecpar;
  // Apple's players refuse HEVC under its default tag.
  codec.codec_tag = codec.codec_id == AV_CODEC_ID_HEVC ? MKTAG('h', 'v', 'c', '1') : 0;
  // The muxer writes no colour tag unless it has all three.
  if (is_hdr(codec.color_trc) && codec.color_primaries == AVCOL_PRI_UNSPECIFIED)
    codec.color_primaries = AVCOL_PRI_BT2020;
  if (is_hdr(codec.color_trc) && codec.color_space == AVCOL_SPC_UNSPECIFIED)
    codec.color_space = AVCOL_SPC_BT2020_NCL;
  write_label(track.label, to);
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
      : source_(source), clock_(-plan.time_zero) {
    const std::string url = "file:" + mp4.path().string();
    AVFormatContext* context = nullptr;
    check(avformat_alloc_output_context2(&context, nullptr, "mp4", url.c_str()), kCannotWrite);
    output_.reset(context);
    output_->flags |= AVFMT_FLAG_BITEXACT;
    output_->strict_std_compliance = FF_COMPLIANCE_UNOFFICIAL;  // For Dolby Vision's tags.
    for (const PlannedTrack& planned : plan.tracks) {
      AVStream* const stream = avformat_new_stream(context, nullptr);
      if (stream == nullptr) throw std::bad_alloc();
      copy_description(source.stream(planned.stream), planned, *stream);
      const bool is_first_of_its_kind =
          stream->index == 0 ||
          context->streams[stream->index - 1]->codecpar->codec_type != stream->codecpar->codec_type;
      if (is_first_of_its_kind) stream->disposition |= AV_DISPOSITION_DEFAULT;
    }
    write_tags(plan.tags,
               plan.excerpt_length.value_or(
                   MediaTime(std::max<std::int64_t>(0, source.context().duration))),
               *context);

    check(avio_open(&output_->pb, url.c_str(), AVIO_FLAG_WRITE), kCannotWrite);
    AVDictionary* options = nullptr;
    // Edit lists count in this scale; the default's milliseconds would move a late track.
    av_dict_set_int(&options, "movie_timescale", kMovieTimescale, 0);
    const int status = avformat_write_header(context, &options);
    av_dict_free(&options);
    check(status, "its tracks cannot be put in an MP4");

    // Only now are the time bases settled.
    for (AVStream** stream = context->streams; const PlannedTrack& planned : plan.tracks) {
      const AVStream& from = source.stream(planned.stream);
      OutputTrack track{*stream, TimestampFixer(from, (*stream)->time_base), planned.end};
      if (from.codecpar->codec_type == AVMEDIA_TYPE_AUDIO)
        track.aligner.emplace(*(*stream)->codecpar, (*stream)->time_base, plan.audio_end);
      track.shift = -plan.time_zero;
      tracks_.emplace(planned.stream, std::move(track));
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
        av_rescale_q(track.shift.count(), {1, AV_TIME_BASE}, track.stream->time_base);
    if (packet->dts != AV_NOPTS_VALUE) packet->dts += shift;
    if (packet->pts != AV_NOPTS_VALUE) packet->pts += shift;
    const bool is_past_the_end = track.end && packet->pts != AV_NOPTS_VALUE &&
                                 to_media_time(packet->pts, track.stream->time_base) >= *track.end;
    track.past_the_end.push_back(std::move(packet));
    if (is_past_the_end) return;
    for (Packet& each : std::exchange(track.past_the_end, {})) {
      if (track.aligner) {
        fix_and_write(track, track.aligner->push(std::move(each)));
      } else {
        track.captions |= caption_channels_in(bytes_of(*each));
        write(track, track.timestamp_fixer.push(std::move(each)));
      }
    }
  }

  std::vector<RemuxedTrack> finish() {
    std::vector<RemuxedTrack> found(tracks_.size());
    for (auto& [index, track] : tracks_) {
      if (track.aligner) fix_and_write(track, track.aligner->finish());
      write(track, track.timestamp_fixer.finish());
      found[static_cast<std::size_t>(track.stream->index)] = {
          track.aligner ? track.aligner->repairs() : AudioRepairs(), track.captions};
    }
    check(av_write_trailer(output_.get()), kCannotWrite);
    check(avio_closep(&output_->pb), kCannotWrite);
    return found;
  }

 private:
  struct OutputTrack {
    AVStream* stream = nullptr;
    TimestampFixer timestamp_fixer;
    std::optional<MediaTime> end;
    std::vector<Packet> past_the_end;  // Kept only if a frame that is shown comes after them.
    bool has_begun = false;
    bool has_shown = false;
    std::optional<AudioAligner> aligner;
    MediaTime shift{};
    std::uint32_t captions = 0;
  };

  void follow_clock(OutputTrack& track, const AVPacket& packet) {
    if ((source_.context().iformat->flags & AVFMT_TS_DISCONT) == 0) return;
    const AVRational base = track.stream->time_base;
    track.shift = clock_.shift_for(packet.stream_index, to_media_time(packet.dts, base),
                                   to_media_time(packet.duration, base));
  }

  void fix_and_write(OutputTrack& track, std::vector<Packet> packets) {
    for (Packet& packet : packets) write(track, track.timestamp_fixer.push(std::move(packet)));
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
  ClockFollower clock_;
  FormatContext output_;
  std::map<int, OutputTrack> tracks_;  // By the source's stream index.
  std::uint64_t samples_ = 0;
};

}  // namespace

std::vector<RemuxedTrack> remux(InputFile& source, const TrackPlan& plan, const ScratchFile& mp4,
                                const std::function<bool(const AVPacket&)>& inspect) {
  Remuxer remuxer(source, plan, mp4);
  std::optional<ExcerptFilter> excerpt;
  if (plan.excerpt_length)
    excerpt.emplace(source, plan.time_zero, plan.time_zero + *plan.excerpt_length);
  while (Packet packet = source.read()) {
    if (!inspect(*packet)) return {};
    if (excerpt) {
      for (Packet& each : excerpt->push(std::move(packet))) remuxer.add(std::move(each));
    } else {
      remuxer.add(std::move(packet));
    }
  }
  for (Packet& each : excerpt ? excerpt->finish() : std::vector<Packet>())
    remuxer.add(std::move(each));
  std::vector<RemuxedTrack> found = remuxer.finish();
  std::vector<std::optional<MediaTime>> ends(plan.tracks.size());
  std::ranges::transform(plan.tracks, ends.begin(), &PlannedTrack::end);
  trim_tracks(mp4, ends);
  if (dolby_vision_profile(source.stream(plan.tracks.front().stream)) == 5)
    mark_as_dolby_vision(mp4);
  return found;
}

}  // namespace stripecast::media
