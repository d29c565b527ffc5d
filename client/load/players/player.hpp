#pragma once

#include <memory>
#include <optional>
#include <string>

#include "client/load/load_results.hpp"
#include "client/load/net/tcp_connection.hpp"
#include "media/index/timeline.hpp"

namespace stripecast::client {

struct ClipSource {
  std::string url;
  std::optional<media::Timeline>
      timeline;  // Of an MP4, learnt by the first viewer to get that far.
};

// The protocol side of one view: fetches video and throws it away.
class Player {
 public:
  struct Progress {
    media::MediaTime received{};  // All before this has come.
    bool is_end = false;
  };

  virtual ~Player() = default;

  // Also for a seek. Returns where the video really starts.
  [[nodiscard]] virtual Task<media::MediaTime> play_from(media::MediaTime time) = 0;
  // Waits for more video, asking for none beyond `limit`.
  [[nodiscard]] virtual Task<Progress> receive(media::MediaTime limit) = 0;
  // Known once some video has been received.
  [[nodiscard]] virtual media::MediaTime duration() const = 0;

  // The server sends in real time, so the video comes with the first frame.
  [[nodiscard]] virtual bool is_paced() const { return false; }
  // Unless paced, a pause is just not reading.
  [[nodiscard]] virtual Task<> pause(Clock::duration time) { return sleep_for(time); }
  [[nodiscard]] virtual Task<> leave() { co_return; }
};

// `counted` gets the bytes and the lost packets.
[[nodiscard]] std::unique_ptr<Player> make_http_player(EventLoop& loop, ClipSource& target,
                                                       LoadResults::MeasuredTotals& counted);
[[nodiscard]] std::unique_ptr<Player> make_hls_player(EventLoop& loop, ClipSource& target,
                                                      LoadResults::MeasuredTotals& counted);
[[nodiscard]] std::unique_ptr<Player> make_rtsp_player(EventLoop& loop, ClipSource& target,
                                                       LoadResults::MeasuredTotals& counted,
                                                       bool uses_udp);

}  // namespace stripecast::client
