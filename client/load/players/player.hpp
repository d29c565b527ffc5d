#pragma once

#include <memory>
#include <mutex>
#include <optional>
#include <string>

#include "client/load/net/request_headers.hpp"
#include "client/load/net/tcp_connection.hpp"
#include "client/load/players/variant_chooser.hpp"
#include "client/workload/viewing_results.hpp"
#include "media/index/timeline.hpp"

namespace stripecast::client {

// A clip's URL, and what its viewers on all threads have learnt of it.
class ClipSource {
 public:
  explicit ClipSource(Target target) : target_(std::move(target)) {}

  [[nodiscard]] const Target& target() const { return target_; }

  // Of an MP4, once a viewer has got that far.
  [[nodiscard]] std::shared_ptr<const media::Timeline> timeline() const {
    const std::scoped_lock lock(mutex_);
    return timeline_;
  }
  void set_timeline(std::shared_ptr<const media::Timeline> timeline) {
    const std::scoped_lock lock(mutex_);
    timeline_ = std::move(timeline);
  }

 private:
  Target target_;
  mutable std::mutex mutex_;
  std::shared_ptr<const media::Timeline> timeline_;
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
  // Waits for more video for `buffer`, asking for none beyond `limit`.
  [[nodiscard]] virtual Task<Progress> receive(const PlayBuffer& buffer,
                                               media::MediaTime limit) = 0;
  // Known once some video has been received.
  [[nodiscard]] virtual media::MediaTime duration() const = 0;
  // The server sends in real time, so the video comes with the first frame.
  [[nodiscard]] virtual bool is_paced() const { return false; }
  // Unless paced, a pause is just not reading.
  [[nodiscard]] virtual Task<> pause(Clock::duration time) { return sleep_for(time); }
  [[nodiscard]] virtual Task<> leave() { co_return; }
};

// `totals` gets what only a player knows, such as the bytes and the lost packets.
[[nodiscard]] std::unique_ptr<Player> make_http_player(EventLoop& loop, ClipSource& clip,
                                                       ViewingTotals& totals);
[[nodiscard]] std::unique_ptr<Player> make_segment_player(EventLoop& loop, const ClipSource& clip,
                                                          ViewingTotals& totals, bool is_dash,
                                                          VariantChoice variant);
[[nodiscard]] std::unique_ptr<Player> make_rtsp_player(EventLoop& loop, const ClipSource& clip,
                                                       ViewingTotals& totals, bool uses_udp);

}  // namespace stripecast::client
