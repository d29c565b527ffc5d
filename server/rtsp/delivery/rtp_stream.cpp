#include "server/rtsp/delivery/rtp_stream.hpp"

#include <algorithm>

#include "media/rtp/sdp.hpp"
#include "storage/format/library_settings.hpp"

namespace stripecast::server {

RtpStream::RtpStream(const media::Mp4Outline& outline, std::size_t track, std::string url,
                     std::unique_ptr<PacketSink> sink)
    : url_(std::move(url)),
      sink_(std::move(sink)),
      packetizer_(outline.tracks[track], sink_->max_payload()),
      clock_rate_(rtp_clock_rate(outline.tracks[track])),
      // Never zero, which ffmpeg takes for "not given", and hours short of wrapping.
      first_timestamp_(static_cast<std::uint32_t>(storage::random_number() % (1U << 30) + 1)),
      next_{.payload_type = payload_type(outline, track),
            .sequence = static_cast<std::uint16_t>(storage::random_number() % (1U << 15)),
            .ssrc = static_cast<std::uint32_t>(storage::random_number())} {}

media::RtpInfo RtpStream::info(SessionTime start) const {
  return {url_, next_.sequence, timestamp_at(start)};
}

std::span<const Packet> RtpStream::packetize(std::string_view sample, bool is_key,
                                             SessionTime start, std::int64_t ticks) {
  payloads_.clear();
  if (is_key && std::exchange(owes_parameter_sets_, false)) {
    // Twice, since ExoPlayer throws away the first packets after a seek.
    packetizer_.add_parameter_sets(payloads_);
    packetizer_.add_parameter_sets(payloads_);
  }
  packetizer_.add_sample(sample, is_key, payloads_);

  next_.timestamp = timestamp_at(start) + static_cast<std::uint32_t>(ticks);
  packets_.clear();
  for (const media::Payload& payload : payloads_) {
    next_.marker = &payload == &payloads_.back();
    Packet& packet = packets_.emplace_back();
    auto* const rest = std::ranges::copy(print_rtp_header(next_), packet.head.begin()).out;
    std::ranges::copy(payload.header, rest);
    packet.head_size = media::RtpHeader::kSize + payload.header_size;
    packet.body = payload.body;
    ++next_.sequence;
    ++packets_sent_;
    octets_sent_ += packet.size() - media::RtpHeader::kSize;
  }
  return packets_;
}

void RtpStream::send_report(SessionTime now, std::chrono::system_clock::time_point wall_clock_start,
                            std::string_view cname, bool has_bye) {
  const SessionTime instant = std::chrono::floor<SessionStep>(now);
  sink_->send_rtcp(
      media::print_sender_report({ssrc(), wall_clock_start + instant, timestamp_at(instant),
                                  packets_sent_, octets_sent_, cname, has_bye}));
}

std::uint32_t RtpStream::timestamp_at(SessionTime time) const {
  return first_timestamp_ + static_cast<std::uint32_t>(media::to_ticks(time, clock_rate_));
}

}  // namespace stripecast::server
