#pragma once

#include <algorithm>

#include "media/time.hpp"
#include "server/rtsp/delivery/packet_sink.hpp"

namespace stripecast::server {

// A player's UDP buffer holds some hundred packets, so a big frame goes in small bursts at a few
// times the clip's rate.
class BurstPacer {
 public:
  [[nodiscard]] static bool is_needed(std::uint64_t bytes, const PacketSink& sink) {
    return sink.is_lossy() && bytes > kBurstPackets * sink.max_payload();
  }

  // How long a stream of this rate takes for one burst.
  [[nodiscard]] static Clock::duration time_for_burst(double bytes_per_second,
                                                      const PacketSink& sink) {
    return media::from_seconds(static_cast<double>(kBurstPackets * sink.max_payload()) /
                               bytes_per_second);
  }

  [[nodiscard]] Clock::time_point next_burst_at() {
    return next_burst_at_ = std::max(next_burst_at_, Clock::now() - kCredit);
  }

  // Returns the packets that are left.
  std::span<const Packet> send_burst(std::span<const Packet> packets, PacketSink& sink,
                                     double clip_bytes_per_second) {
    const std::span burst = packets.first(std::min(kBurstPackets, packets.size()));
    sink.add(burst);
    sink.flush();
    const double rate = std::max(kMinBytesPerSecond, kSpeedUp * clip_bytes_per_second);
    next_burst_at_ +=
        media::from_seconds(static_cast<double>(burst.size() * sink.max_payload()) / rate);
    return packets.subspan(burst.size());
  }

 private:
  static constexpr std::size_t kBurstPackets = 16;
  static constexpr double kSpeedUp = 3;
  static constexpr double kMinBytesPerSecond = 2.5e6;
  static constexpr Clock::duration kCredit = std::chrono::milliseconds(10);

  Clock::time_point next_burst_at_;
};

}  // namespace stripecast::server
