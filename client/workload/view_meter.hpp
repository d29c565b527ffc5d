#pragma once

#include <optional>

#include "client/workload/play_buffer.hpp"
#include "client/workload/viewing_results.hpp"

namespace stripecast::client {

// Plays one view, real or simulated, and counts what its viewer sees.
class ViewMeter {
 public:
  // `totals` may be emptied at any time, and gets what has happened since.
  ViewMeter(const ViewerBehaviour& behaviour, ViewingTotals& totals)
      : behaviour_(behaviour), totals_(totals), buffer_(behaviour, {}) {}

  // At the start, and for each seek.
  void ask_for(media::MediaTime time, Clock::time_point now);
  // The answer, if that is from somewhere else.
  void begin_at(media::MediaTime time) { buffer_ = PlayBuffer(behaviour_, time); }
  // A player that `is_paced` by the server shows its first frame at once.
  void receive(media::MediaTime time, bool is_end, bool is_paced, Clock::time_point now);
  void advance(Clock::time_point now);
  void pause(Clock::time_point now);
  void resume(Clock::time_point now) { buffer_.resume(now); }
  // Nothing counts after this.
  void end(Clock::time_point now);

  [[nodiscard]] const PlayBuffer& buffer() const { return buffer_; }
  [[nodiscard]] media::MediaTime played() const { return played_; }
  [[nodiscard]] bool has_finished() const {
    return buffer_.has_all() &&
           (behaviour_.leaves_when_received || buffer_.buffered() == media::MediaTime());
  }
  [[nodiscard]] bool is_starting() const { return asked_.has_value(); }

 private:
  void count_wait(Clock::time_point until);

  const ViewerBehaviour& behaviour_;
  ViewingTotals& totals_;
  PlayBuffer buffer_;
  media::MediaTime played_{};
  std::optional<Clock::time_point> asked_;  // Until the video comes.
  bool has_started_ = false;
  bool had_hiccup_ = false;
};

}  // namespace stripecast::client
