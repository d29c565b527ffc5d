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
// Copies the codec parameters and the side data.
void copy_parameters(const AVStream& from, AVStream& to);

inline MediaTime to_media_time(std::int64_t ticks, AVRational time_base) {
  return MediaTime(av_rescale_q(ticks, time_base, {1, AV_TIME_BASE}));
}

}  // namespace stripecast::media
