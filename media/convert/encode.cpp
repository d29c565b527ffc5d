#include "media/convert/encode.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "media/codecs/video_traits.hpp"
#include "media/convert/colour.hpp"
#include "media/convert/ffmpeg.hpp"

namespace stripecast::media {
namespace {

// Each frame keeps its own time, and rotation stays a tag.
constexpr std::string_view kH264 =
    "-c:v libx264 -preset veryfast -fps_mode vfr -enc_time_base:v -1";
// The layouts that AAC can name, which are those that browsers play.
constexpr std::string_view kAacFilter =
    "aresample=async=1:min_hard_comp=0.03,aformat=channel_layouts=mono|stereo|5.1";
constexpr std::string_view kMp4 =
    "-map_metadata:g -1 -map_chapters -1 -max_muxing_queue_size 100000 -strict unofficial "
    "-movie_timescale 90000 -f "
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

// `size` is the scaler's width and height, and `fitting` any filters that follow it.
std::string video_filters(const AVCodecParameters& source, std::string_view size,
                          bool maps_hdr_to_sdr, std::string_view fitting = "") {
  const ColourConversion colours = plan_colours(source, maps_hdr_to_sdr);
  // It holds back a frame, which is lost if the format changes.
  const bool deinterlaces = fitting.empty() || source.field_order != AV_FIELD_PROGRESSIVE;
  return fmt::format("-filter:v {}{}scale={}:{},{}{}", colours.first_filters,
                     deinterlaces ? "yadif=deint=interlaced," : "", size, colours.scale_options,
                     colours.last_filters, fitting);
}

std::string video_filters(const AVCodecParameters& source,
                          const std::optional<StreamFormat>& format) {
  // 4:2:0 needs even sides; the scaler keeps the shape by changing that of the pixels.
  if (!format) return video_filters(source, "ceil(iw/2)*2:ceil(ih/2)*2", false);
  // Each part keeps its shape, between black bars.
  const std::uint32_t width = even(format->width);
  const std::uint32_t height = even(format->height);
  const auto [top, bottom] = format->pixel_shape;
  return video_filters(
      source,
      fmt::format(
          "'2*round(min({0},{1}*dar*{3}/{2})/2)':'2*round(min({1},{0}/dar*{2}/{3})/2)':eval=frame",
          width, height, top, bottom),
      false, fmt::format(",pad={}:{}:-1:-1:eval=frame,setsar={}/{}", width, height, top, bottom));
}

std::string audio_filters(AVCodecID codec, const std::optional<StreamFormat>& format) {
  if (!format) return std::string(kAacFilter);
  constexpr std::array kLayouts{"mono", "stereo", "5.1"};
  // ffmpeg mistimes the first frame of MPEG audio at a new rate, which would pass for a gap's end.
  // The filters count anew after each change.
  const bool is_mpeg = codec == AV_CODEC_ID_MP3 || codec == AV_CODEC_ID_MP2;
  return fmt::format("{}{},aformat=sample_rates={}:channel_layouts={}",
                     is_mpeg ? "aselect='gt(n,0)*not(gt(t-prev_t,0.2))'," : "", kAacFilter,
                     format->sample_rate, kLayouts[std::clamp(format->channels, 1, 3) - 1]);
}

void add_tracks(const InputFile& source, std::span<const PlannedTrack> tracks,
                FfmpegCommand& ffmpeg) {
  ffmpeg.add("-c copy");
  for (std::size_t number = 0; const PlannedTrack& track : tracks) {
    ffmpeg.add(fmt::format("-map 0:{}", track.stream));
    const AVCodecParameters& codec = *source.stream(track.stream).codecpar;
    if (track.is_converted() && codec.codec_type == AVMEDIA_TYPE_VIDEO) {
      ffmpeg.add(kH264).add(
          "-crf 19 -force_key_frames expr:isnan(prev_forced_t)+gte(t,prev_forced_t+1.999)");
      ffmpeg.add(video_filters(codec, track.format));
    } else if (track.is_converted()) {
      ffmpeg.add(fmt::format("-c:{0} aac -filter:{0} {1}", number,
                             audio_filters(codec.codec_id, track.format)));
    }
    ++number;
  }
}

}  // namespace

void convert(const InputFile& source, const TrackPlan& plan, const ScratchFile& output,
             const std::function<void(double)>& progress) {
  FfmpegCommand ffmpeg(source, "-noautorotate");
  add_tracks(source, plan.tracks, ffmpeg);
  ffmpeg.add(kMp4).run(output.path(), as_share_of(MediaTime(source.context().duration), progress));
}

void convert_to_ts(const InputFile& source, std::span<const PlannedTrack> tracks,
                   const ScratchFile& output) {
  constexpr int kVideoPid = 0x100;
  FfmpegCommand ffmpeg(source, "");
  add_tracks(source, tracks, ffmpeg);
  int audio_pid = kVideoPid;
  for (std::size_t number = 0; const PlannedTrack& track : tracks) {
    const bool is_video = source.stream(track.stream).codecpar->codec_type == AVMEDIA_TYPE_VIDEO;
    ffmpeg.add(fmt::format("-streamid {}:{}", number++, is_video ? kVideoPid : ++audio_pid));
  }
  // Frames before the first key frame may depend on the part before.
  ffmpeg
      .add("-copyinkf -max_muxing_queue_size 100000 -mpegts_flags initial_discontinuity -f mpegts")
      .run(output.path());
}

void encode_rendition(const ScratchFile& main, const Mp4Outline& outline, std::uint32_t short_side,
                      const ScratchFile& output, const std::function<void(double)>& progress) {
  const Track& video = outline.tracks.front();
  const double scale = static_cast<double>(short_side) / std::min(video.width, video.height);
  const std::uint32_t width = even(video.width * scale);
  const std::uint32_t height = even(video.height * scale);
  // Constant quality, capped near the usual rates of a ladder: 0.9 Mb/s at 360p, 6 at 1080p.
  const double max_bits_per_second = 6e6 * std::pow(width * height / (1920.0 * 1080), 0.85);

  const InputFile source(main.path());
  FfmpegCommand ffmpeg(source, "-noautorotate -copyts");
  ffmpeg.add("-map 0:v:0 -map 0:a:0? -c:a copy").add(kH264);
  ffmpeg.add(fmt::format("-crf 22 -maxrate {:.0f} -bufsize {:.0f}", max_bits_per_second,
                         2 * max_bits_per_second));
  std::string filters =
      video_filters(*source.stream(0).codecpar, fmt::format("{}:{}", width, height), true);
  if (has_too_few_frames(outline)) {
    filters += fmt::format(
        ",fps={:.3f}:start_time=0:eof_action=pass,tpad=stop=-1:stop_mode=clone,trim=end={:.6f}",
        std::clamp(frame_rate_of(video), 2.0, 60.0), to_seconds(outline.duration));
    ffmpeg.add("-enc_time_base:v 0 -force_key_frames expr:gte(t,4*n_forced)");
  } else {
    ffmpeg.add("-force_key_frames source");
  }
  ffmpeg.add("-forced-idr 1 -x264-params keyint=infinite:scenecut=0").add(filters);
  if (outline.tracks.size() > 1 && outline.tracks[1].codec != Codec::kAac) {
    ffmpeg.add("-c:a aac -filter:a").add(kAacFilter);
  }
  ffmpeg.add(kMp4).run(output.path(), as_share_of(outline.duration, progress));
}

}  // namespace stripecast::media
