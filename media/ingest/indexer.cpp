#include "media/ingest/indexer.hpp"

#include <algorithm>
#include <span>
#include <stdexcept>

#include "media/index/sample.hpp"
#include "media/ingest/libav.hpp"

namespace stripecast::media {
namespace {

constexpr std::string_view kCannotIndex = "its temporary copy cannot be indexed";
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

Track describe(const AVStream& stream) {
  const AVCodecParameters& codec = *stream.codecpar;
  Track track{.codec = codec_of(codec.codec_id).value(),
              .timescale = static_cast<std::uint32_t>(stream.time_base.den),
              .width = static_cast<std::uint32_t>(codec.width),
              .height = static_cast<std::uint32_t>(codec.height),
              .sample_rate = static_cast<std::uint32_t>(codec.sample_rate),
              .channels = static_cast<std::uint32_t>(codec.ch_layout.nb_channels),
              .language = language_of(stream),
              .is_default = (stream.disposition & AV_DISPOSITION_DEFAULT) != 0};
  track.config.assign(codec.extradata, codec.extradata + codec.extradata_size);
  return track;
}

class Indexer {
 public:
  Indexer(const ScratchFile& mp4, const ScratchFile& index)
      : input_(open_mp4(mp4)),
        index_(index),
        timeline_(mp4.size(), MediaTime(std::max<std::int64_t>(0, input_->duration))),
        progress_(input_->nb_streams) {
    for (const AVStream* stream : std::span(input_->streams, input_->nb_streams)) {
      outline_.tracks.push_back(describe(*stream));
    }
  }

  Outline run() && {
    for (const Packet packet = make_packet();; av_packet_unref(packet.get())) {
      const int status = av_read_frame(input_.get(), packet.get());
      if (status == AVERROR_EOF) break;
      check(status, kCannotIndex);
      add(to_sample(*packet), (packet->flags & AV_PKT_FLAG_DISCARD) != 0);
    }
    flush();
    if (outline_.entry_points.empty())
      throw std::runtime_error("it has no frame that can be played");
    outline_.timeline = std::move(timeline_).finish(outline_.duration);
    return std::move(outline_);
  }

 private:
  struct TrackProgress {
    int samples = 0;
    std::int64_t last_duration = 1;
  };

  Sample to_sample(const AVPacket& packet) {
    AVStream* const stream = input_->streams[packet.stream_index];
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

  void add(const Sample& sample, bool is_hidden) {
    const std::uint32_t timescale = outline_.tracks[sample.track].timescale;
    timeline_.add_sample(sample.offset, from_ticks(sample.dts, timescale));
    if (!is_hidden) {
      outline_.duration =
          std::max(outline_.duration, from_ticks(sample.pts + sample.duration, timescale));
    }
    const MediaTime time = from_ticks(sample.pts, timescale);
    std::vector<EntryPoint>& points = outline_.entry_points;
    if (sample.track == 0 && sample.is_key &&
        (points.empty() || time - points.back().time >= kEntryPointSpacing)) {
      points.push_back({time, outline_.samples});
    }
    append_record(sample, records_);
    ++outline_.samples;
    if (records_.size() >= kWriteBatch) flush();
  }

  void flush() {
    index_.write(outline_.samples * kSampleRecordSize - records_.size(), records_);
    records_.clear();
  }

  FormatContext input_;
  const ScratchFile& index_;
  Outline outline_;
  TimelineBuilder timeline_;
  std::vector<TrackProgress> progress_;
  std::string records_;
};

}  // namespace

Outline index_mp4(const ScratchFile& mp4, const ScratchFile& index) {
  return Indexer(mp4, index).run();
}

}  // namespace stripecast::media
