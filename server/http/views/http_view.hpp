#pragma once

#include <array>
#include <memory>
#include <mutex>
#include <vector>

#include "server/playback/play_clock.hpp"
#include "server/playback/view.hpp"

namespace stripecast::server {

// A stretch of playing from one start or seek. Its requests may be on different threads.
class Playhead {
 public:
  Playhead(std::shared_ptr<View> view, PlayClock clock) : view_(std::move(view)), clock_(clock) {}

  [[nodiscard]] PlayClock clock() const;
  // Whether a request for `time` goes on from here, rather than being a seek.
  [[nodiscard]] bool leads_to(media::MediaTime time,
                              media::MediaTime leeway = std::chrono::seconds(1)) const;

  // Players ask for the next segment before they have all of the last.
  void asked_until(media::MediaTime time);
  void sent_until(media::MediaTime time, bool is_end);
  void set_buffered(media::MediaTime buffered);
  // The player says that it has run dry. That is a hiccup, unless we have counted it already.
  void note_starvation(bool has_starved);
  // Running dry before this is the player's doing: it paused, or reads slowly.
  void begin_waiting();
  // Running dry since then is ours.
  void count_hiccup_if_dry();

 private:
  std::shared_ptr<View> view_;
  mutable std::mutex mutex_;
  PlayClock clock_;
  media::MediaTime asked_until_{};
  bool has_counted_hiccup_ = false;  // Since the player last spoke.
  bool has_heard_since_start_ = false;
};

// What lasts from one HTTP request of a view to the next.
class HttpView {
 public:
  HttpView(std::shared_ptr<View> view, PlayClock::Settings settings)
      : view_(std::move(view)), settings_(settings) {}

  [[nodiscard]] View& view() const { return *view_; }

  // Null before the first request for video.
  [[nodiscard]] std::shared_ptr<Playhead> playhead() const;
  // An earlier playhead stays with the responses that have it.
  std::shared_ptr<Playhead> seek(media::MediaTime time);
  // A playhead apart from the view's own.
  [[nodiscard]] std::shared_ptr<Playhead> separate_playhead(media::MediaTime time) const;

  // Players fetch video and audio apart, each at its own pace.
  enum class TrackRole : std::uint8_t { kLeading, kFollowing };
  // Keeps reading ahead between requests, in place of what that track kept before.
  void keep_claims(TrackRole role, std::vector<std::shared_ptr<const void>> claims);

  void begin_request() { ++requests_; }
  void end_request() { --requests_; }
  // It has only looked at the file so far, as Safari does before it plays.
  [[nodiscard]] bool is_idle_probe() const {
    return requests_ == 0 && playhead() && !view_->has_started();
  }

 private:
  std::shared_ptr<View> view_;
  PlayClock::Settings settings_;
  std::atomic<int> requests_ = 0;
  mutable std::mutex mutex_;
  std::shared_ptr<Playhead> playhead_;
  std::array<std::vector<std::shared_ptr<const void>>, 2> claims_;
};

}  // namespace stripecast::server
