#include "media/remux/audio_aligner.hpp"

#include <algorithm>
#include <array>
#include <cstring>
#include <utility>

#include "media/codecs/aac_config.hpp"
#include "media/remux/silence.hpp"
#include "media/tracks/limits.hpp"

namespace stripecast::media {
namespace {

// Recorders that stamp frames as they arrive make them early and late in turn. Only an error that
// this many frames share is a real one.
constexpr std::size_t kFramesOfEvidence = 16;
constexpr AVRational kTolerance{30, 1000};

// At 48 kHz (RFC 6716, 3.1).
int opus_samples(std::string_view packet) {
  constexpr std::array kSilk{480, 960, 1920, 2880};
  const int config = byte_at(packet, 0) >> 3;
  int each = 120 << (config & 3);
  if (config < 16) each = config < 12 ? kSilk[config & 3] : 480 << (config & 1);
  const int code = byte_at(packet, 0) & 3;
  return each * (code == 3 ? byte_at(packet, 1) & 0x3f : std::min(2, code + 1));
}

}  // namespace

AudioAligner::AudioAligner(const AVCodecParameters& codec, AVRational time_base,
                           std::optional<MediaTime> end)
    : codec_(codec), time_base_(time_base), end_(end) {}

std::vector<Packet> AudioAligner::push(Packet packet) {
  std::vector<Packet> ready;
  held_.push_back(std::move(packet));
  if (held_.size() > kFramesOfEvidence) release_first(ready);
  return ready;
}

std::vector<Packet> AudioAligner::finish() {
  std::vector<Packet> ready;
  if (held_.empty()) return ready;
  const Packet last(av_packet_clone(held_.back().get()));
  if (!last) throw std::bad_alloc();
  while (!held_.empty()) release_first(ready);
  const std::size_t count = ready.size();
  if (end_ && next_)
    add_silence(av_rescale_q(end_->count(), {1, AV_TIME_BASE}, time_base_) - *next_, *last, ready);
  // A last frame may be shorter on purpose.
  if (count > 0 && ready.size() == count && last->duration > 0)
    ready.back()->duration = std::min(ready.back()->duration, last->duration);
  return ready;
}

void AudioAligner::release_first(std::vector<Packet>& ready) {
  AVPacket& first = *held_.front();
  const std::int64_t length = length_of(bytes_of(first));
  if (!next_ && length > 0) {
    next_ = first.dts == AV_NOPTS_VALUE ? 0 : first.dts;
    if (const std::int64_t step = end_ && *next_ > 0 ? length_of(silent_frame(first)) : 0;
        step > 0) {
      const std::int64_t lead = (*next_ + step - 1) / step * step;
      *next_ -= lead;
      add_silence(lead, first, ready);
    }
  }
  if (length == 0) {
    next_.reset();
    ready.push_back(std::move(held_.front()));
    return held_.pop_front();
  }
  std::int64_t least_late = INT64_MAX;
  std::int64_t most_late = INT64_MIN;
  for (std::int64_t place = *next_; const Packet& each : held_) {
    const std::int64_t late = each->dts == AV_NOPTS_VALUE ? 0 : each->dts - place;
    least_late = std::min(least_late, late);
    most_late = std::max(most_late, late);
    place += length_of(bytes_of(*each));
  }
  const std::int64_t tolerance = std::max(length / 2, av_rescale_q(1, kTolerance, time_base_));
  // The last few frames are too few to tell a gap from jitter.
  const bool has_evidence = held_.size() >= kFramesOfEvidence;
  if (least_late > tolerance &&
      (has_evidence || std::cmp_greater(least_late / length, kFramesOfEvidence))) {
    const std::int64_t before = *next_;
    add_silence(least_late, first, ready);
    repairs_.silence += to_media_time(*next_ - before, time_base_);
    if (*next_ == before) *next_ += least_late;  // There is no silent frame for it.
  }
  if (most_late < -tolerance && has_evidence) {
    repairs_.overlap += to_media_time(length, time_base_);
  } else {
    is_restamping_ = is_restamping_ || end_ || first.dts == AV_NOPTS_VALUE ||
                     std::max(-least_late, most_late) > tolerance;
    if (is_restamping_) first.pts = first.dts = *next_;
    first.duration = length;
    *next_ += length;
    ready.push_back(std::move(held_.front()));
  }
  held_.pop_front();
}

std::int64_t AudioAligner::length_of(std::string_view frame) const {
  constexpr int kOpusRate = 48'000;
  constexpr int kAacSamples = 1024;
  constexpr std::array kEac3Samples{256, 512, 768, 1536};
  if (frame.empty() || codec_.sample_rate <= 0) return 0;
  if (codec_.codec_id == AV_CODEC_ID_OPUS)
    return av_rescale_q(opus_samples(frame), {1, kOpusRate}, time_base_);
  int samples = av_get_audio_frame_duration2(const_cast<AVCodecParameters*>(&codec_),
                                             static_cast<int>(frame.size()));
  if (codec_.codec_id == AV_CODEC_ID_AAC && samples == 0) {  // It began too late to be probed.
    const int rate = core_rate_of(parse_aac_config(config_of(codec_)));
    return rate > 0 && codec_.extradata_size > 0 ? av_rescale_q(kAacSamples, {1, rate}, time_base_)
                                                 : 0;
  }
  if (codec_.codec_id == AV_CODEC_ID_EAC3) samples = kEac3Samples[byte_at(frame, 4) >> 4 & 3];
  return av_rescale_q(samples, {1, codec_.sample_rate}, time_base_);
}

void AudioAligner::add_silence(std::int64_t ticks, const AVPacket& neighbour,
                               std::vector<Packet>& ready) {
  const std::string& frame = silent_frame(neighbour);
  const std::int64_t length = length_of(frame);
  if (length == 0 || ticks <= 0) return;
  check_limits(static_cast<std::uint64_t>(ticks / length), to_media_time(ticks, time_base_));
  const Packet silence = make_packet();
  check(av_new_packet(silence.get(), static_cast<int>(frame.size())), "its gaps cannot be filled");
  std::memcpy(silence->data, frame.data(), frame.size());
  silence->flags = AV_PKT_FLAG_KEY;
  silence->duration = length;
  for (; 2 * ticks >= length; ticks -= length) {
    silence->pts = silence->dts = std::exchange(*next_, *next_ + length);
    if (!ready.emplace_back(av_packet_clone(silence.get()))) throw std::bad_alloc();
  }
}

const std::string& AudioAligner::silent_frame(const AVPacket& neighbour) {
  if (silent_frame_) return *silent_frame_;
  silent_frame_ = encode_silent_frame(codec_);
  if (codec_.codec_id == AV_CODEC_ID_AAC && is_adts(bytes_of(neighbour)) && !silent_frame_->empty())
    silent_frame_->insert(
        0, print_adts_header(parse_adts_header(bytes_of(neighbour)), silent_frame_->size()));
  return *silent_frame_;
}

}  // namespace stripecast::media
