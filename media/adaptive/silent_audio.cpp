#include "media/adaptive/silent_audio.hpp"

#include <algorithm>
#include <vector>

#include "media/adaptive/fragments.hpp"
#include "media/adaptive/sample_fitting.hpp"
#include "media/codecs/aac_config.hpp"
#include "media/libav/libav.hpp"
#include "media/remux/silence.hpp"

namespace stripecast::media {
namespace {

std::string silent_frame_like(const Track& track) {
  std::string config = track.config;
  AVCodecParameters codec{};
  codec.codec_id = track.codec == Codec::kOpus ? AV_CODEC_ID_OPUS : AV_CODEC_ID_AAC;
  if (track.codec == Codec::kMp3) codec.codec_id = AV_CODEC_ID_MP3;
  codec.sample_rate = static_cast<int>(track.sample_rate);
  codec.ch_layout.nb_channels = static_cast<int>(track.channels);
  codec.extradata = reinterpret_cast<std::uint8_t*>(config.data());
  codec.extradata_size = static_cast<int>(config.size());
  return encode_silent_frame(codec);
}

std::int64_t silent_frame_ticks(const Track& track) {
  constexpr std::uint32_t kLeastRateOfMpeg1 = 32'000;
  if (track.codec == Codec::kOpus) return rescale(960, 48'000, track.timescale);
  if (track.codec == Codec::kMp3)
    return rescale(track.sample_rate < kLeastRateOfMpeg1 ? 576 : 1152, track.sample_rate,
                   track.timescale);
  const int core_rate = core_rate_of(parse_aac_config(track.config));
  return rescale(1024, core_rate > 0 ? core_rate : std::int64_t{track.sample_rate},
                 track.timescale);
}

}  // namespace

SilentAudio::SilentAudio(const Track& like, MediaTime duration)
    : frame_(silent_frame_like(like)),
      frame_ticks_(static_cast<std::uint32_t>(std::max<std::int64_t>(1, silent_frame_ticks(like)))),
      outline_{.tracks = {like}, .duration = duration} {
  Track& track = outline_.tracks.front();
  track.positions.clear();
  const auto frames_until = [&](MediaTime time) {
    return static_cast<std::uint64_t>((to_ticks(time, track.timescale) + frame_ticks_ - 1) /
                                      frame_ticks_);
  };
  const auto add_position = [&](std::uint64_t frames) {
    track.positions.push_back(
        {static_cast<std::int64_t>(frames * frame_ticks_), frames, frames * frame_.size()});
  };
  for (MediaTime time{}; time < duration; time += std::chrono::seconds(2)) {
    add_position(frames_until(time));
    outline_.entry_points.push_back({from_ticks(track.positions.back().time, track.timescale),
                                     frames_until(time), frame_.size()});
  }
  outline_.samples = frames_until(duration);
  add_position(outline_.samples);
}

std::string SilentAudio::print_fragment(const Presentation& presentation, TrackId id,
                                        const Segment& segment, std::size_t number) const {
  std::vector<Sample> samples;
  for (std::uint64_t frame = segment.first_sample; frame < segment.end_sample; ++frame) {
    const auto time = static_cast<std::int64_t>(frame * frame_ticks_);
    samples.push_back({.size = static_cast<std::uint32_t>(frame_.size()),
                       .dts = time,
                       .pts = time,
                       .duration = frame_ticks_,
                       .is_key = true});
  }
  fit_samples(presentation, id.rendition, segment, samples);
  std::string bytes = print_fragment_head(presentation, id, segment, samples, number);
  for (std::size_t count = samples.size(); count > 0; --count) bytes += frame_;
  return bytes;
}

}  // namespace stripecast::media
