#include "media/remux/timestamp_fixer.hpp"

#include <algorithm>
#include <cstdlib>
#include <ranges>
#include <utility>

namespace stripecast::media {
namespace {

// H.264 and HEVC reorder at most this many frames.
constexpr std::size_t kMaxReordering = 16;
constexpr AVRational kJitter{2, 1000};
constexpr AVRational kFallbackFrameRate{25, 1};

bool is_set(std::int64_t time) { return time != AV_NOPTS_VALUE; }

AVRational frame_rate_of(const AVStream& stream) {
  for (const AVRational rate : {stream.avg_frame_rate, stream.r_frame_rate}) {
    if (rate.num > 0 && rate.den > 0) return rate;
  }
  return kFallbackFrameRate;
}

}  // namespace

TimestampFixer::TimestampFixer(const AVStream& source, AVRational time_base)
    : codec_(source.codecpar),
      time_base_(time_base),
      usual_duration_(
          std::max<std::int64_t>(1, av_rescale_q(1, av_inv_q(frame_rate_of(source)), time_base))) {}

std::vector<Packet> TimestampFixer::push(Packet packet) {
  held_.push_back(std::move(packet));
  const bool times_are_known =
      last_dts_ || is_set(held_.back()->dts) || held_.size() > kMaxReordering;
  return times_are_known ? finish() : std::vector<Packet>();
}

std::vector<Packet> TimestampFixer::finish() {
  if (!last_dts_ && !held_.empty()) fill_leading_times();
  for (const Packet& packet : held_) repair(*packet);
  return std::exchange(held_, {});
}

// Matroska stores no decoding times, and libavformat can work them out only after a few frames.
void TimestampFixer::fill_leading_times() {
  std::int64_t next = held_.back()->dts;
  if (!is_set(next)) {
    next = 0;
    for (const Packet& packet : held_) next = std::max(next, packet->pts);
  }
  for (const Packet& each : std::views::reverse(held_)) {
    AVPacket& packet = *each;
    if (!is_set(packet.dts)) packet.dts = is_set(packet.pts) ? std::min(next, packet.pts) : next;
    next = packet.dts - duration_of(packet);
  }
}

void TimestampFixer::repair(AVPacket& packet) {
  packet.duration = duration_of(packet);
  if (!is_set(packet.dts)) packet.dts = next_dts_;
  if (codec_->codec_type == AVMEDIA_TYPE_AUDIO) {
    const bool is_jitter = std::abs(packet.dts - next_dts_) <= av_rescale_q(1, kJitter, time_base_);
    if (last_dts_ && is_jitter) packet.dts = next_dts_;
    packet.pts = packet.dts;
  }
  if (!is_set(packet.pts)) packet.pts = packet.dts;
  // When a frame is shown matters; when it is decoded does not.
  packet.dts = std::min(packet.dts, packet.pts);
  if (last_dts_) packet.dts = std::max(packet.dts, *last_dts_ + 1);
  packet.pts = std::max(packet.pts, packet.dts);
  last_dts_ = packet.dts;
  next_dts_ = packet.dts + packet.duration;
}

std::int64_t TimestampFixer::duration_of(const AVPacket& packet) const {
  if (codec_->codec_type == AVMEDIA_TYPE_AUDIO && codec_->sample_rate > 0) {
    const std::int64_t whole_frame = av_rescale_q(av_get_audio_frame_duration2(codec_, packet.size),
                                                  {1, codec_->sample_rate}, time_base_);
    // A last frame may be shorter on purpose.
    const bool is_rounded = packet.duration <= 0 || std::abs(packet.duration - whole_frame) <=
                                                        av_rescale_q(1, kJitter, time_base_);
    if (whole_frame > 0 && is_rounded) return whole_frame;
  }
  return packet.duration > 0 ? packet.duration : usual_duration_;
}

}  // namespace stripecast::media
