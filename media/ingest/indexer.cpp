#include "media/ingest/indexer.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <span>
#include <system_error>
#include <utility>

#include "media/index/outline_builder.hpp"
#include "media/libav/libav.hpp"
#include "media/remux/stored_mp4.hpp"
#include "support/error.hpp"

namespace stripecast::media {
namespace {

constexpr std::string_view kCannotIndex = "it has no frame that can be played";
constexpr std::size_t kWriteBatch = 1 << 20;

// Gives libavformat a file, in which it can be made to pass over the samples' bytes.
class SkippingReader {
 public:
  explicit SkippingReader(const ScratchFile& file) : file_(file), size_(file.size()) {
    constexpr int kBufferSize = 32 << 10;
    auto* const buffer = static_cast<std::uint8_t*>(av_malloc(kBufferSize));
    io_ = avio_alloc_context(buffer, kBufferSize, 0, this, &read, nullptr, &seek);
    if (buffer == nullptr || io_ == nullptr) throw std::bad_alloc();
  }
  SkippingReader(const SkippingReader&) = delete;
  SkippingReader& operator=(const SkippingReader&) = delete;
  ~SkippingReader() {
    av_free(io_->buffer);
    avio_context_free(&io_);
  }

  [[nodiscard]] AVIOContext* io() const { return io_; }
  // Packets then have their sizes and times, but no true bytes.
  void skip_from_now_on() { io_->direct = 1; }

 private:
  static int read(void* opaque, std::uint8_t* buffer, int wanted) try {
    SkippingReader& self = *static_cast<SkippingReader*>(opaque);
    if (self.offset_ >= self.size_) return AVERROR_EOF;
    const auto size = std::min<std::uint64_t>(wanted, self.size_ - self.offset_);
    if (self.io_->direct == 0)
      self.file_.read(self.offset_, std::as_writable_bytes(std::span(buffer, size)));
    self.offset_ += size;
    return static_cast<int>(size);
  } catch (const std::system_error& error) {
    return AVERROR(error.code().value());
  }

  static std::int64_t seek(void* opaque, std::int64_t offset, int whence) {
    SkippingReader& self = *static_cast<SkippingReader*>(opaque);
    if (whence == AVSEEK_SIZE) return static_cast<std::int64_t>(self.size_);
    if (whence != SEEK_SET) return AVERROR(EINVAL);
    self.offset_ = static_cast<std::uint64_t>(offset);
    return offset;
  }

  const ScratchFile& file_;
  std::uint64_t size_;
  std::uint64_t offset_ = 0;
  AVIOContext* io_ = nullptr;
};

FormatContext open_mp4(const SkippingReader& file) {
  AVFormatContext* context = avformat_alloc_context();
  if (context == nullptr) throw std::bad_alloc();
  // The samples exactly as the tables give them.
  context->flags |= AVFMT_FLAG_NOPARSE | AVFMT_FLAG_NOFILLIN;
  context->pb = file.io();
  check(avformat_open_input(&context, "", av_find_input_format("mp4"), nullptr), kCannotIndex);
  return FormatContext(context);
}

Track to_track(const AVStream& stream, const PlannedTrack& planned) {
  const AVCodecParameters& codec = *stream.codecpar;
  Track track{.codec = codec_of(codec.codec_id).value(),
              .timescale = static_cast<std::uint32_t>(stream.time_base.den),
              .width = static_cast<std::uint32_t>(codec.width),
              .height = static_cast<std::uint32_t>(codec.height),
              .sample_rate = static_cast<std::uint32_t>(codec.sample_rate),
              .channels = static_cast<std::uint32_t>(codec.ch_layout.nb_channels),
              .language = language_of(stream),
              .is_hdr = is_hdr(codec.color_trc),
              .label = planned.label,
              .converted_as = planned.converted_as};
  track.config.assign(codec.extradata, codec.extradata + codec.extradata_size);
  return track;
}

// Decodes the start of a track, so that nothing is stored that will not play.
class DecodeCheck {
 public:
  explicit DecodeCheck(const AVStream& stream)
      : decoder_(open_decoder(stream)), frame_(av_frame_alloc()) {}

  [[nodiscard]] bool wants_packets() const {
    constexpr int kMaxPackets = 500;
    return decoder_ && packets_ < kMaxPackets;
  }

  void decode(const AVPacket& packet) {
    if (!wants_packets()) return;
    ++packets_;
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

  // Once it has passed.
  [[nodiscard]] const AVFrame& frame() const { return *frame_; }

 private:
  void decode(const AVPacket* packet) {
    avcodec_send_packet(decoder_.get(), packet);
    has_frame_ = avcodec_receive_frame(decoder_.get(), frame_.get()) == 0;
    if (has_frame_) decoder_.reset();
  }

  Decoder decoder_;
  Frame frame_;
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
    if ((packet.flags & AV_PKT_FLAG_KEY) != 0) progress.key_time = packet.pts;
    if (packet.pts < progress.key_time) progress.has_open_gops = true;
    return {.offset = static_cast<std::uint64_t>(packet.pos),
            .size = static_cast<std::uint32_t>(packet.size),
            .dts = packet.dts,
            .pts = packet.pts,
            .duration = static_cast<std::uint32_t>(progress.last_duration),
            .track = static_cast<std::uint8_t>(packet.stream_index),
            .is_key = (packet.flags & AV_PKT_FLAG_KEY) != 0};
  }

  [[nodiscard]] bool has_open_gops(std::size_t track) const {
    return progress_[track].has_open_gops;
  }

 private:
  struct TrackProgress {
    std::int64_t key_time = INT64_MIN;
    bool has_open_gops = false;
    int samples = 0;
    std::int64_t last_duration = 1;
  };

  AVFormatContext& input_;
  std::vector<TrackProgress> progress_;
};

}  // namespace

Mp4Outline index_mp4(const FastStartMp4& mp4, std::span<const PlannedTrack> plan,
                     const ScratchFile& index) {
  SkippingReader file(mp4.file());
  const FormatContext input = open_mp4(file);
  std::vector<Track> tracks;
  std::vector<DecodeCheck> checks;
  for (AVStream* stream : std::span(input->streams, input->nb_streams)) {
    // The last may be that of the chapters.
    const auto number = static_cast<std::size_t>(stream->id - 1);
    if (number >= plan.size()) stream->discard = AVDISCARD_ALL;
    if (number >= plan.size()) continue;
    tracks.push_back(to_track(*stream, plan[number]));
    checks.emplace_back(*stream);
  }
  if (tracks.empty()) throw InputError(std::string(kCannotIndex));
  copy_track_boxes(mp4.file(), tracks);

  OutlineBuilder builder(std::move(tracks), mp4.size(),
                         MediaTime(std::max<std::int64_t>(0, input->duration)));
  SampleReader reader(*input);
  std::string records;
  for (const Packet packet = make_packet();; av_packet_unref(packet.get())) {
    const int status = av_read_frame(input.get(), packet.get());
    if (status == AVERROR_EOF) break;
    check(status, kCannotIndex);
    Sample sample = reader.to_sample(*packet);
    sample.offset += mp4.shift();
    checks[sample.track].decode(*packet);
    if (std::ranges::none_of(checks, &DecodeCheck::wants_packets)) file.skip_from_now_on();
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
  if (Track& first = outline.tracks.front(); is_video(first.codec)) {
    first.is_interlaced = is_interlaced(checks.front().frame());
    first.has_open_gops = reader.has_open_gops(0);
    first.lacks_colour_tags = checks.front().frame().colorspace == AVCOL_SPC_UNSPECIFIED;
  }
  return outline;
}

}  // namespace stripecast::media
