// RAII and errors for the FFmpeg libraries.
#pragma once

extern "C" {
#include <libavcodec/avcodec.h>
#include <libavformat/avformat.h>
}

#include <memory>
#include <optional>
#include <span>
#include <string>
#include <string_view>

#include "media/codec.hpp"
#include "media/time.hpp"

namespace stripecast::media {

struct LibavDeleter {
  void operator()(AVPacket* packet) const { av_packet_free(&packet); }
  void operator()(AVFrame* frame) const { av_frame_free(&frame); }
  void operator()(AVCodecContext* context) const { avcodec_free_context(&context); }
  void operator()(AVFormatContext* context) const;
};

using Packet = std::unique_ptr<AVPacket, LibavDeleter>;
using FormatContext = std::unique_ptr<AVFormatContext, LibavDeleter>;

using Frame = std::unique_ptr<AVFrame, LibavDeleter>;
using Decoder = std::unique_ptr<AVCodecContext, LibavDeleter>;

[[nodiscard]] Packet make_packet();
// Null if there is none that works for the stream.
[[nodiscard]] Decoder open_decoder(const AVStream& stream);

// Keeps libav off standard error, and remembers what it complained of on this thread.
class LibavLog {
 public:
  static void start();
  // The latest complaints since start(), a line each.
  [[nodiscard]] static const std::string& errors();
};

[[nodiscard]] std::string describe_error(int status);
// Throws "`action`: libav's words" if `status` is negative.
void check(int status, std::string_view action);

// Empty for a codec that is not stored as it is.
[[nodiscard]] std::optional<Codec> codec_of(AVCodecID id);
// Empty if the stream names none.
[[nodiscard]] std::string language_of(const AVStream& stream);

// Such as rotation and HDR tags. FFmpeg 6.1 moved these from the stream to its codec parameters.
[[nodiscard]] std::span<const AVPacketSideData> side_data_of(const AVStream& stream);
// Copies the codec parameters, and the side data but for the kinds that are `left_out`.
void copy_parameters(const AVStream& from, AVStream& to,
                     std::span<const AVPacketSideDataType> left_out);

[[nodiscard]] bool is_interlaced(const AVFrame& frame);

[[nodiscard]] inline bool is_hdr(AVColorTransferCharacteristic transfer) {
  return transfer == AVCOL_TRC_SMPTE2084 || transfer == AVCOL_TRC_ARIB_STD_B67;
}

// Zero if it has none.
[[nodiscard]] int dolby_vision_profile(const AVStream& stream);

[[nodiscard]] inline std::string_view to_view(const std::uint8_t* data, std::size_t size) {
  return {reinterpret_cast<const char*>(data), size};
}
[[nodiscard]] inline std::string_view bytes_of(const AVPacket& packet) {
  return to_view(packet.data, static_cast<std::size_t>(packet.size));
}
[[nodiscard]] inline std::string_view config_of(const AVCodecParameters& codec) {
  return to_view(codec.extradata, static_cast<std::size_t>(codec.extradata_size));
}

// Such as "track 2 (audio, ac3)".
[[nodiscard]] std::string describe(const AVStream& stream);

inline MediaTime to_media_time(std::int64_t ticks, AVRational time_base) {
  return MediaTime(av_rescale_q(ticks, time_base, {1, AV_TIME_BASE}));
}

}  // namespace stripecast::media
