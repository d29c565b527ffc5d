#include "media/convert/thumbnail.hpp"

#include <fmt/format.h>

#include "media/codecs/video_traits.hpp"
#include "media/convert/ffmpeg.hpp"
#include "support/error.hpp"

namespace stripecast::media {

namespace {

// `filters` and `later_filters` are empty, or end in a comma.
std::string make_jpeg(const ScratchFile& source, FfmpegCommand ffmpeg, std::string_view filters,
                      std::uint32_t width, std::string_view later_filters,
                      std::string_view matrix) {
  const ScratchFile jpeg(source.folder());
  ffmpeg
      .add(fmt::format(
          "-filter:v "
          "{}scale='max(2,2*round(min({},iw*sar)/2))':'max(2,2*round(ow/dar/2))',setsar=1,{}"
          "scale=in_color_matrix={},format=rgb24,scale=out_color_matrix=bt601,format=yuvj420p",
          filters, width, later_filters, matrix))
      .add("-frames:v 1 -fps_mode passthrough -q:v 3 -bitexact -f mjpeg")
      .run(jpeg.path());
  if (jpeg.size() == 0) throw InputError("ffmpeg found no frame for a thumbnail");
  return jpeg.contents();
}

}  // namespace

std::string make_thumbnail(const ScratchFile& video, const Track& track, MediaTime time,
                           std::uint32_t width) {
  constexpr double kLeeway = 1e-4;
  const bool is_bt709 = track.lacks_colour_tags && is_high_definition(track.width, track.height);
  return make_jpeg(
      video, {video.path(), "mp4", "-copyts -threads 1"},
      fmt::format("select='gte(t,{:.6f})',format=yuv420p|yuvj420p|yuv420p10le,",
                  to_seconds(time) - kLeeway),
      width,
      track.is_hdr ? fmt::format("{},format=yuv420p,", kToneMapping) : "format=yuv420p|yuvj420p,",
      is_bt709 ? "bt709" : "auto");
}

std::string make_thumbnail(const ScratchFile& picture, std::uint32_t width) {
  constexpr std::array<std::string_view, 4> kFormats{"jpeg_pipe", "png_pipe", "webp_pipe",
                                                     "bmp_pipe"};
  const std::string format = format_of(picture.path());
  if (std::ranges::count(kFormats, format) == 0)
    throw InputError("it is no JPEG, PNG, WebP or BMP picture");
  return make_jpeg(picture, {picture.path(), format, "-threads 1"}, "", width, "", "auto");
}

void check_picture(std::string_view picture, const std::filesystem::path& scratch_folder) {
  constexpr std::uint32_t kTrialWidth = 16;
  const ScratchFile copy(scratch_folder);
  copy.write(0, picture);
  (void)make_thumbnail(copy, kTrialWidth);
}

}  // namespace stripecast::media
