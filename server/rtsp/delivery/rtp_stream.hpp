#pragma once

#include <memory>
#include <string>
#include <vector>

#include "media/rtp/payload.hpp"
#include "media/rtp/rtp.hpp"
#include "media/rtsp/rtp_info.hpp"
#include "server/rtsp/delivery/packet_sink.hpp"

namespace stripecast::server {

// The time line of a session, which runs on across pauses and seeks. Each stream's RTP clock is a
// fixed function of it, and so is the wall time in sender reports; that keeps the tracks in step.
using SessionTime = media::MediaTime;

// Whole ticks at every usual clock rate, 11,025 Hz included.
using SessionStep = std::chrono::duration<std::int64_t, std::ratio<1, 25>>;

// One track of a session: numbers and stamps its packets.
class RtpStream {
 public:
  RtpStream(const media::Mp4Outline& outline, std::size_t track, std::string url,
            std::unique_ptr<PacketSink> sink);

  [[nodiscard]] const std::string& url() const { return url_; }
  [[nodiscard]] PacketSink& sink() const { return *sink_; }
  [[nodiscard]] std::uint32_t ssrc() const { return next_.ssrc; }
  [[nodiscard]] std::uint32_t clock_rate() const { return clock_rate_; }
  [[nodiscard]] media::RtpInfo info(SessionTime start) const;

  // The packets point into `sample`, and last until the next call. `ticks` counts from `start`, at
  // the clock rate.
  [[nodiscard]] std::span<const Packet> packetize(std::string_view sample, bool is_key,
                                                  SessionTime start, std::int64_t ticks);
  // The next key frame will be the first that a fresh decoder sees.
  void repeat_parameter_sets() { owes_parameter_sets_ = true; }
  void send_report(SessionTime now, std::chrono::system_clock::time_point wall_clock_start,
                   std::string_view cname, bool has_bye);

 private:
  [[nodiscard]] std::uint32_t timestamp_at(SessionTime time) const;

  std::string url_;
  std::unique_ptr<PacketSink> sink_;
  media::Packetizer packetizer_;
  std::uint32_t clock_rate_;
  std::uint32_t first_timestamp_;
  media::RtpHeader next_;
  std::vector<media::Payload> payloads_;  // These two are kept for their memory.
  std::vector<Packet> packets_;
  bool owes_parameter_sets_ = false;
  std::uint32_t packets_sent_ = 0;
  std::uint32_t octets_sent_ = 0;
};

}  // namespace stripecast::server
