#include "media/convert/encode.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "media/convert/ffmpeg.hpp"

namespace stripecast::media {
namespace {

// Each frame keeps its own time, and rotation stays a tag.
constexpr std::string_view kH264 =
    "-c:v libx264 -preset veryfast -fps_mode vfr -enc_time_base:v -1";
constexpr std::string_view kDeinterlace = "yadif=deint=interlaced";
// The layouts that AAC can name, which are those that browsers play.
constexpr std::string_view kAacFilter = "aresample=async=1,aformat=channel_layouts=mono|stereo|5.1";
constexpr std::string_view kMp4 =
    "-map_chapters -1 -max_muxing_queue_size 100000 -strict unofficial -movie_timescale 90000 -f "
    "mp4";

std::function<void(MediaTime)> as_share_of(MediaTime duration,
                                           const std::function<void(double)>& progress) {
  return [=](MediaTime done) {
    progress(duration > MediaTime() ? to_seconds(done) / to_seconds(duration) : 0);
  };
}

std::uint32_t even(double pixels) {
  return std::max(2U, 2 * static_cast<std::uint32_t>(std::lround(pixels / 2)));
}

}  // namespace

void convert(const InputFile& source, const TrackPlan& plan, const ScratchFile& output,
             const std::function<void(double)>& progress) {
  FfmpegCommand ffmpeg(source.path(), source.context().iformat->name, "-noautorotate");
  ffmpeg.add("-c copy");
  for (std::size_t number = 0; const PlannedTrack& track : plan.tracks) {
    ffmpeg.add(fmt::format("-map 0:{}", track.stream));
    const bool is_video = source.stream(track.stream).codecpar->codec_type == AVMEDIA_TYPE_VIDEO;
    if (track.is_converted && is_video) {
      // 4:2:0 needs even sides; the scaler keeps the shape by changing that of the pixels.
      ffmpeg.add(kH264).add(
          "-crf 19 -force_key_frames expr:isnan(prev_forced_t)+gte(t,prev_forced_t+1.999)");
      ffmpeg.add(
          fmt::format("-filter:v {},scale=ceil(iw/2)*2:ceil(ih/2)*2,format=yuv420p", kDeinterlace));
    } else if (track.is_converted) {
      ffmpeg.add(fmt::format("-c:{0} aac -filter:{0} {1}", number, kAacFilter));
    }
    ++number;
  }
  ffmpeg.add(kMp4).run(output.path(), as_share_of(MediaTime(source.context().duration), progress));
}

void encode_rendition(const ScratchFile& main, const Mp4Outline& outline, std::uint32_t short_side,
                      const ScratchFile& output, const std::function<void(double)>& progress) {
  const Track& video = outline.tracks.front();
  const double scale = static_cast<double>(short_side) / std::min(video.width, video.height);
  const std::uint32_t width = even(video.width * scale);
  const std::uint32_t height = even(video.height * scale);
  // Constant quality, capped near the usual rates of a ladder: 0.9 Mb/s at 360p, 6 at 1080p.
  const double max_bits_per_second = 6e6 * std::pow(width * height / (1920.0 * 1080), 0.85);

  FfmpegCommand ffmpeg(main.path(), "mp4", "-noautorotate -copyts");
  ffmpeg.add("-map 0:v:0 -map 0:a:0? -c:a copy").add(kH264);
  ffmpeg.add(fmt::format("-crf 22 -maxrate {:.0f} -bufsize {:.0f}", max_bits_per_second,
                         2 * max_bits_per_second));
  ffmpeg.add("-force_key_frames source -forced-idr 1 -x264-params keyint=infinite:scenecut=0");
  ffmpeg.add(fmt::format("-filter:v {},scale={}:{},{}format=yuv420p", kDeinterlace, width, height,
                         video.is_hdr ? std::string(kToneMapping) + "," : ""));
  if (outline.tracks.size() > 1 && outline.tracks[1].codec != Codec::kAac) {
    ffmpeg.add("-c:a aac -filter:a").add(kAacFilter);
  }
  ffmpeg.add(kMp4).run(output.path(), as_share_of(outline.duration, progress));
}

}  // namespace stripecast::media
