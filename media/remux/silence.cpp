#include "media/remux/silence.hpp"

#include "media/codecs/aac_config.hpp"

namespace stripecast::media {
namespace {

using Encoder = std::unique_ptr<AVCodecContext, LibavDeleter>;

// Null if there is none that works.
Encoder open_encoder(const AVCodecParameters& codec) {
  constexpr int kAacFrameSize = 1024;
  constexpr int kParametricStereo = 28;  // As libavcodec numbers HE-AAC v2.
  const AVCodec* const kind = avcodec_find_encoder(codec.codec_id);
  Encoder encoder(kind != nullptr ? avcodec_alloc_context3(kind) : nullptr);
  if (!encoder) return nullptr;
  encoder->sample_fmt = codec.codec_id == AV_CODEC_ID_OPUS ? AV_SAMPLE_FMT_FLT : AV_SAMPLE_FMT_FLTP;
  encoder->sample_rate = codec.sample_rate;
  encoder->flags = AV_CODEC_FLAG_BITEXACT;
  av_channel_layout_default(&encoder->ch_layout, codec.ch_layout.nb_channels);
  if (codec.ch_layout.order == AV_CHANNEL_ORDER_NATIVE) encoder->ch_layout = codec.ch_layout;
  if (codec.codec_id == AV_CODEC_ID_AAC) {
    if (parse_aac_config(config_of(codec)).object_type > 29) return nullptr;
    // HE-AAC is plain AAC at half the rate, with extensions that a frame may lack.
    if (codec.frame_size > kAacFrameSize) encoder->sample_rate /= 2;
    if (codec.extradata_size > 0)
      encoder->sample_rate = core_rate_of(parse_aac_config(config_of(codec)));
    if (codec.profile == kParametricStereo) av_channel_layout_default(&encoder->ch_layout, 1);
  } else if (codec.codec_id != AV_CODEC_ID_OPUS) {
    encoder->bit_rate = codec.bit_rate;
  }
  AVDictionary* options = nullptr;
  av_dict_set(&options, "reservoir", "0", 0);  // Or an MP3 frame would depend on those before it.
  const int status = avcodec_open2(encoder.get(), kind, &options);
  av_dict_free(&options);
  return status < 0 ? nullptr : std::move(encoder);
}

}  // namespace

std::string encode_silent_frame(const AVCodecParameters& codec) {
  constexpr int kFramesToSettle = 8;
  LibavLog::start();  // Or the encoder would print its statistics.
  const Encoder encoder = open_encoder(codec);
  const Frame zeros(av_frame_alloc());
  if (!encoder || !zeros) return {};
  zeros->format = encoder->sample_fmt;
  zeros->ch_layout = encoder->ch_layout;
  zeros->nb_samples = encoder->frame_size;
  if (av_frame_get_buffer(zeros.get(), 0) < 0) return {};
  av_samples_set_silence(zeros->extended_data, 0, zeros->nb_samples, zeros->ch_layout.nb_channels,
                         encoder->sample_fmt);
  std::string frame;
  const Packet packet = make_packet();
  for (std::int64_t number = 0; number < kFramesToSettle; ++number) {
    zeros->pts = number * zeros->nb_samples;
    avcodec_send_frame(encoder.get(), zeros.get());
    while (avcodec_receive_packet(encoder.get(), packet.get()) == 0) frame = bytes_of(*packet);
  }
  return frame;
}

}  // namespace stripecast::media
