#include "media/convert/thumbnail.hpp"

#include <fmt/format.h>

#include "media/convert/ffmpeg.hpp"
#include "support/error.hpp"

namespace stripecast::media {

std::string make_thumbnail(const ScratchFile& video, bool is_hdr, MediaTime time,
                           std::uint32_t width) {
  constexpr double kLeeway = 1e-4;
  const ScratchFile jpeg(std::filesystem::temp_directory_path());
  FfmpegCommand(video.path(), "mp4", "-copyts -threads 1")
      .add(fmt::format("-filter:v "
                       "select='gte(t,{:.6f})',scale='max(2,2*round(min({},iw*sar)/"
                       "2))':'max(2,2*round(ow/dar/2))',"
                       "setsar=1,{}scale=out_color_matrix=bt601,format=yuvj420p",
                       to_seconds(time) - kLeeway, width,
                       is_hdr ? std::string(kToneMapping) + "," : ""))
      .add("-frames:v 1 -fps_mode passthrough -q:v 3 -bitexact -f mjpeg")
      .run(jpeg.path());
  std::string bytes(jpeg.size(), '\0');
  if (bytes.empty()) throw InputError("ffmpeg found no frame for a thumbnail");
  jpeg.read(0, std::as_writable_bytes(std::span(bytes)));
  return bytes;
}

}  // namespace stripecast::media
