#include "media/ingest/indexer.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <span>
#include <utility>

#include "media/index/outline_builder.hpp"
#include "media/libav/libav.hpp"
#include "media/remux/stored_mp4.hpp"
#include "support/error.hpp"

namespace stripecast::media {
namespace {

constexpr std::string_view kCannotIndex = "it has no frame that can be played";
constexpr std::size_t kWriteBatch = 1 << 20;

FormatContext open_mp4(const ScratchFile& mp4) {
  AVFormatContext* context = avformat_alloc_context();
  if (context == nullptr) throw std::bad_alloc();
  // The samples exactly as the tables give them.
  context->flags |= AVFMT_FLAG_NOPARSE | AVFMT_FLAG_NOFILLIN;
  const std::string url = "file:" + mp4.path().string();
  check(avformat_open_input(&context, url.c_str(), av_find_input_format("mp4"), nullptr),
        kCannotIndex);
  return FormatContext(context);
}

Track to_track(const AVStream& stream) {
  const AVCodecParameters& codec = *stream.codecpar;
  Track track{.codec = codec_of(codec.codec_id).value(),
              .timescale = static_cast<std::uint32_t>(stream.time_base.den),
              .width = static_cast<std::uint32_t>(codec.width),
              .height = static_cast<std::uint32_t>(codec.height),
              .sample_rate = static_cast<std::uint32_t>(codec.sample_rate),
              .channels = static_cast<std::uint32_t>(codec.ch_layout.nb_channels),
              .language = language_of(stream),
              .is_hdr = codec.color_trc == AVCOL_TRC_SMPTE2084 ||
                        codec.color_trc == AVCOL_TRC_ARIB_STD_B67};
  track.config.assign(codec.extradata, codec.extradata + codec.extradata_size);
  return track;
}

// Decodes the start of a track, so that nothing is stored that will not play.
class DecodeCheck {
 public:
  explicit DecodeCheck(const AVStream& stream)
      : decoder_(open_decoder(stream)), frame_(av_frame_alloc()) {}

  void decode(const AVPacket& packet) {
    constexpr int kMaxPackets = 500;
    if (!decoder_ || ++packets_ > kMaxPackets) return;
    // Hidden frames prove as much as shown ones.
    const Packet copy(av_packet_clone(&packet));
    if (!copy) throw std::bad_alloc();
    copy->flags &= ~AV_PKT_FLAG_DISCARD;
    decode(copy.get());
  }

  [[nodiscard]] bool has_passed() {
    if (decoder_) decode(nullptr);
    return has_frame_;
  }

 private:
  void decode(const AVPacket* packet) {
    avcodec_send_packet(decoder_.get(), packet);
    has_frame_ = avcodec_receive_frame(decoder_.get(), frame_.get()) == 0;
    av_frame_unref(frame_.get());
    if (has_frame_) decoder_.reset();
  }

  Decoder decoder_;
  std::unique_ptr<AVFrame, LibavDeleter> frame_;
  int packets_ = 0;
  bool has_frame_ = false;
};

class SampleReader {
 public:
  explicit SampleReader(AVFormatContext& input) : input_(input), progress_(input.nb_streams) {}

  Sample to_sample(const AVPacket& packet) {
    AVStream* const stream = input_.streams[packet.stream_index];
    TrackProgress& progress = progress_[static_cast<std::size_t>(packet.stream_index)];
    const std::int64_t time = avformat_index_get_entry(stream, progress.samples++)->timestamp;
    if (const AVIndexEntry* next = avformat_index_get_entry(stream, progress.samples)) {
      progress.last_duration = next->timestamp - time;
    } else if (packet.duration > 0) {
      progress.last_duration = packet.duration;
    }
    return {.offset = static_cast<std::uint64_t>(packet.pos),
            .size = static_cast<std::uint32_t>(packet.size),
            .dts = packet.dts,
            .pts = packet.pts,
            .duration = static_cast<std::uint32_t>(progress.last_duration),
            .track = static_cast<std::uint8_t>(packet.stream_index),
            .is_key = (packet.flags & AV_PKT_FLAG_KEY) != 0};
  }

 private:
  struct TrackProgress {
    int samples = 0;
    std::int64_t last_duration = 1;
  };

  AVFormatContext& input_;
  std::vector<TrackProgress> progress_;
};

}  // namespace

Mp4Outline index_mp4(const ScratchFile& mp4, const ScratchFile& index) {
  const FormatContext input = open_mp4(mp4);
  std::vector<Track> tracks;
  std::vector<DecodeCheck> checks;
  for (const AVStream* stream : std::span(input->streams, input->nb_streams)) {
    tracks.push_back(to_track(*stream));
    checks.emplace_back(*stream);
  }
  copy_track_boxes(mp4, tracks);

  OutlineBuilder builder(std::move(tracks), mp4.size(),
                         MediaTime(std::max<std::int64_t>(0, input->duration)));
  SampleReader reader(*input);
  std::string records;
  for (const Packet packet = make_packet();; av_packet_unref(packet.get())) {
    const int status = av_read_frame(input.get(), packet.get());
    if (status == AVERROR_EOF) break;
    check(status, kCannotIndex);
    const Sample sample = reader.to_sample(*packet);
    checks[sample.track].decode(*packet);
    builder.add(sample, (packet->flags & AV_PKT_FLAG_DISCARD) != 0);
    append_record(sample, records);
    if (records.size() >= kWriteBatch) index.write(index.size(), std::exchange(records, {}));
  }
  index.write(index.size(), records);

  Mp4Outline outline = std::move(builder).finish();
  if (outline.entry_points.empty()) throw InputError(std::string(kCannotIndex));
  for (std::size_t track = 0; track < checks.size(); ++track) {
    if (checks[track].has_passed()) continue;
    throw InputError(fmt::format("its {} cannot be decoded; it is damaged or encrypted",
                                 is_video(outline.tracks[track].codec) ? "picture" : "sound"));
  }
  return outline;
}

}  // namespace stripecast::media
