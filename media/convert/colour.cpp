#include "media/convert/colour.hpp"

extern "C" {
#include <libavutil/pixdesc.h>
}

#include <fmt/format.h>

#include "media/codecs/video_traits.hpp"
#include "media/convert/ffmpeg.hpp"

namespace stripecast::media {
namespace {

bool is_rgb(const AVCodecParameters& source) {
  const AVPixFmtDescriptor* const pixels =
      av_pix_fmt_desc_get(static_cast<AVPixelFormat>(source.format));
  return source.format == AV_PIX_FMT_XYZ12LE ||
         (pixels != nullptr && (pixels->flags & (AV_PIX_FMT_FLAG_RGB | AV_PIX_FMT_FLAG_PAL)) != 0);
}

bool has_matrix(const AVCodecParameters& source) {
  return source.color_space != AVCOL_SPC_UNSPECIFIED && source.color_space != AVCOL_SPC_RGB &&
         source.color_space != AVCOL_SPC_RESERVED &&
         av_color_space_name(source.color_space) != nullptr;
}

AVColorSpace matrix_for(const AVCodecParameters& source) {
  if (has_matrix(source) && !is_rgb(source)) return source.color_space;
  if (is_hdr(source.color_trc)) return AVCOL_SPC_BT2020_NCL;
  return is_rgb(source) || is_high_definition(source.width, source.height) ? AVCOL_SPC_BT709
                                                                           : AVCOL_SPC_SMPTE170M;
}

std::string_view scaler_name(AVColorSpace matrix) {
  if (matrix == AVCOL_SPC_BT709) return "bt709";
  if (matrix == AVCOL_SPC_BT2020_NCL || matrix == AVCOL_SPC_BT2020_CL) return "bt2020";
  return matrix == AVCOL_SPC_SMPTE240M ? "smpte240m" : "bt601";
}

std::string_view known_or(const char* name, std::string_view otherwise) {
  const std::string_view given = name != nullptr ? name : "unknown";
  return given == "unknown" || given == "reserved" ? otherwise : given;
}

}  // namespace

ColourConversion plan_colours(const AVCodecParameters& source, bool maps_hdr_to_sdr) {
  const AVColorSpace matrix = matrix_for(source);
  const std::string_view primaries = known_or(av_color_primaries_name(source.color_primaries),
                                              is_hdr(source.color_trc) ? "bt2020" : "bt709");
  const std::string_view transfer = known_or(av_color_transfer_name(source.color_trc), "bt709");
  const auto tags = [](std::string_view space, std::string_view colours, std::string_view curve) {
    return fmt::format("setparams=range=tv:colorspace={}:color_primaries={}:color_trc={},", space,
                       colours, curve);
  };
  ColourConversion conversion{
      // Left to itself, ffmpeg may take the way through YUV that has the wrong matrix.
      .first_filters = is_rgb(source) ? "format=gbrp|gbrp10le|gbrp16le," : "",
      .scale_options =
          fmt::format("in_color_matrix={}:out_color_matrix={}:out_range=tv",
                      has_matrix(source) ? "auto" : scaler_name(matrix), scaler_name(matrix)),
      .last_filters = "format=yuv420p," + tags(av_color_space_name(matrix), primaries, transfer)};
  if (maps_hdr_to_sdr && is_hdr(source.color_trc)) {
    conversion.last_filters = fmt::format("format=yuv420p10le,{}{},format=yuv420p,{}",
                                          tags(av_color_space_name(matrix), primaries, transfer),
                                          kToneMapping, tags("bt709", "bt709", "bt709"));
  }
  conversion.last_filters.pop_back();
  return conversion;
}

}  // namespace stripecast::media
