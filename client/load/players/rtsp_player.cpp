// Plays all tracks of a clip over RTSP, by TCP or UDP. The RTP stamps tell how far it has got.

#include <fmt/format.h>

#include <algorithm>
#include <deque>

#include "client/load/net/rtsp_client.hpp"
#include "client/load/net/udp_receiver.hpp"
#include "client/load/players/player.hpp"
#include "media/rtp/rtp.hpp"
#include "media/rtp/sdp.hpp"
#include "media/rtsp/npt_range.hpp"
#include "media/rtsp/rtp_info.hpp"
#include "media/rtsp/transport.hpp"
#include "support/url.hpp"

namespace stripecast::client {
namespace {

using namespace std::chrono_literals;
using media::MediaTime;

// Waking for every packet would cost more than the server spends on sending it.
constexpr Clock::duration kPollWhileStarting = 2ms;
constexpr Clock::duration kPollWhileLow = 10ms;
constexpr Clock::duration kPollTcp = 200ms;
constexpr Clock::duration kPollUdp = 50ms;
constexpr Clock::duration kKeepAliveInterval = 20s;

class RtspPlayer final : public Player {
 public:
  RtspPlayer(EventLoop& loop, const ClipSource& clip, ViewingTotals& totals, bool uses_udp)
      : client_(loop, clip.target(),
                [this](const auto& packet) { take(packet.channel, packet.bytes); }),
        url_(clip.target().url),
        max_silence_(loop.settings().max_silence),
        totals_(totals),
        uses_udp_(uses_udp) {}
  RtspPlayer(const RtspPlayer&) = delete;
  RtspPlayer& operator=(const RtspPlayer&) = delete;
  // A session over UDP outlives its connection, and would load the server after the run.
  ~RtspPlayer() override { client_.hang_up(std::move(url_)); }

  Task<MediaTime> play_from(MediaTime time) override {
    Task<> preparation = streams_.empty() ? set_up() : ask("PAUSE");
    co_await std::move(preparation);
    co_await play(time);
    received_ = start_;
    has_frame_ = false;
    co_return start_;
  }

  Task<Progress> receive(const PlayBuffer& buffer, MediaTime /*limit*/) override {
    const MediaTime before = received_;
    for (auto heard = Clock::now(); received_ == before && !has_ended();) {
      if (has_frame_) co_await sleep_for(time_to_next_poll(buffer));
      if (take_input()) {
        heard = Clock::now();
      } else if (Clock::now() - heard > max_silence_) {
        throw std::runtime_error(fmt::format("no packet came for {} s", max_silence_.count()));
      } else if (!has_frame_) {
        Task<> wait =
            uses_udp_ ? sleep_for(kPollWhileStarting) : client_.connection().wait_readable();
        co_await std::move(wait);
      }
      if (Clock::now() > next_keep_alive_) co_await ask("GET_PARAMETER");
    }
    if (has_ended() && received_ + 2s < duration_ && !uses_udp_)
      throw std::runtime_error("the clip ended early");
    co_return Progress{received_, has_ended()};
  }

  [[nodiscard]] MediaTime duration() const override { return duration_; }
  [[nodiscard]] bool is_paced() const override { return true; }

  Task<> pause(Clock::duration time) override {
    const bool had_ended = has_ended();
    if (!had_ended) co_await ask("PAUSE");
    co_await sleep_for(time);
    if (!had_ended) co_await play(std::nullopt);
  }

  Task<> leave() override { return ask("TEARDOWN"); }

 private:
  struct Stream {
    std::uint32_t clock_rate = 0;
    std::optional<std::uint32_t> ssrc;
    std::optional<std::uint32_t> last_stamp;
    std::int64_t ticks = 0;  // From `start_` to the last stamp.
    std::optional<std::uint16_t> next_sequence;
    bool has_ended = false;

    // A server may still be sending to the last viewer who had this port.
    [[nodiscard]] bool is_from(std::uint32_t sender) const { return !ssrc || ssrc == sender; }
  };

  // Or the polling itself would make a low buffer run dry, and a stall last longer.
  [[nodiscard]] Clock::duration time_to_next_poll(const PlayBuffer& buffer) const {
    const Clock::time_point now = Clock::now();
    const Clock::duration left = buffer.time_of(received_, now) - now;
    if (!buffer.is_playing()) return kPollUdp;
    return std::clamp<Clock::duration>(left / 2, kPollWhileLow, uses_udp_ ? kPollUdp : kPollTcp);
  }

  Task<> ask(std::string method) {
    media::RtspRequest request{std::move(method), url_};
    next_keep_alive_ = Clock::now() + kKeepAliveInterval;
    co_await client_.ask(std::move(request));
  }

  Task<> set_up() {
    media::RtspRequest request{"DESCRIBE", url_};
    const media::RtspResponse description = co_await client_.ask(request);
    const media::SdpSummary sdp = media::parse_sdp(description.body);
    if (sdp.streams.empty()) throw std::runtime_error("the description has no streams");
    duration_ = sdp.duration.value_or(MediaTime());
    url_ = description.headers.find("Content-Base").value_or(client_.url() + "/");
    for (const media::SdpSummary::Stream& stream : sdp.streams) {
      request = {"SETUP", resolve_url(url_, stream.control)};
      request.headers.add("Transport", print_transport(next_transport()));
      streams_.push_back({stream.clock_rate});
      const media::RtspResponse reply = co_await client_.ask(request);
      const auto agreed = media::parse_transports(reply.headers.find("Transport").value_or(""));
      if (!agreed.empty()) streams_.back().ssrc = agreed.front().ssrc;
    }
  }

  // Either way, a stream's RTP is channel 2n and its RTCP is channel 2n + 1.
  media::Transport next_transport() {
    const auto channel = static_cast<std::uint16_t>(2 * streams_.size());
    if (!uses_udp_)
      return {.is_tcp = true, .interleaved = {{channel, static_cast<std::uint16_t>(channel + 1)}}};
    const asio::ip::address local = client_.connection().local_address();
    return {
        .client_ports = {{ports_.emplace_back(local).port(), ports_.emplace_back(local).port()}}};
  }

  Task<> play(std::optional<MediaTime> time) {
    take_input();
    media::RtspRequest request{"PLAY", url_};
    if (time) request.headers.add("Range", media::print_npt_range({time}));
    const media::RtspResponse reply = co_await client_.ask(std::move(request));
    const auto range = media::parse_npt_range(reply.headers.find("Range").value_or(""));
    start_ = range.value_or(media::NptRange()).start.value_or(time.value_or(received_));
    const auto infos = media::parse_rtp_info(reply.headers.find("RTP-Info").value_or(""));
    for (std::size_t index = 0; index < streams_.size(); ++index) {
      streams_[index] = {streams_[index].clock_rate, streams_[index].ssrc};
      if (index < infos.size()) streams_[index].last_stamp = infos[index].timestamp;
    }
    next_keep_alive_ = Clock::now() + kKeepAliveInterval;
  }

  bool take_input() {
    bool has_any = false;
    // Reports matter only for the BYE, which comes when the packets have stopped.
    for (const std::size_t first : {0, 1}) {
      for (std::size_t channel = first; channel < ports_.size() && (first == 0 || !has_any);
           channel += 2) {
        has_any |= ports_[channel].drain([&](std::string_view packet) { take(channel, packet); });
      }
    }
    while (!(uses_udp_ && has_any) && client_.take_input()) has_any = true;
    return has_any;
  }

  void take(std::size_t channel, std::string_view packet) {
    if (channel / 2 >= streams_.size()) return;
    Stream& stream = streams_[channel / 2];
    if (channel % 2 == 1) {
      const auto report = media::parse_rtcp(packet);
      stream.has_ended |= report && report->has_bye && stream.is_from(report->sender);
    } else if (const auto header = media::parse_rtp_header(packet);
               header && stream.is_from(header->ssrc)) {
      totals_.bytes += packet.size();
      const auto gap = static_cast<std::int16_t>(header->sequence -
                                                 stream.next_sequence.value_or(header->sequence));
      totals_.lost_packets += std::max<int>(0, gap);
      stream.next_sequence = header->sequence + 1;
      stream.ticks += static_cast<std::int32_t>(header->timestamp -
                                                stream.last_stamp.value_or(header->timestamp));
      stream.last_stamp = header->timestamp;
      // The tracks come in one order of time, so any of them vouches for all before it.
      if (header->marker) {
        received_ =
            std::max(received_, start_ + media::from_ticks(stream.ticks, stream.clock_rate) + 1us);
        has_frame_ = true;
      }
    }
  }

  [[nodiscard]] bool has_ended() const { return std::ranges::all_of(streams_, &Stream::has_ended); }

  RtspClient client_;
  std::string url_;
  std::chrono::seconds max_silence_;
  ViewingTotals& totals_;
  bool uses_udp_;
  std::deque<UdpReceiver> ports_;  // By channel.
  std::vector<Stream> streams_;
  MediaTime duration_{};
  MediaTime start_{};
  MediaTime received_{};
  bool has_frame_ = false;
  Clock::time_point next_keep_alive_;
};

}  // namespace

std::unique_ptr<Player> make_rtsp_player(EventLoop& loop, const ClipSource& clip,
                                         ViewingTotals& totals, bool uses_udp) {
  return std::make_unique<RtspPlayer>(loop, clip, totals, uses_udp);
}

}  // namespace stripecast::client
