#pragma once

#include <array>
#include <memory>
#include <mutex>

#include "server/net/task.hpp"
#include "server/playback/play_clock.hpp"
#include "server/playback/view.hpp"
#include "storage/engine/engine_thread.hpp"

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
  void note_starvation(bool has_starved, media::MediaTime asks_from);
  // Running dry before this is the player's doing: it paused, or reads slowly.
  void begin_waiting();
  // Running dry since then is ours, and so is not having started.
  void note_waiting();

 private:
  std::shared_ptr<View> view_;
  mutable std::mutex mutex_;
  PlayClock clock_;
  media::MediaTime asked_until_{};
  Clock::time_point waited_until_;
  bool has_counted_hiccup_ = false;  // Since the player last spoke.
  bool has_heard_since_start_ = false;
};

// What is left of a view that was let in, so that its player can go on after a pause.
struct Admission {
  static constexpr Clock::time_point kNotYet = Clock::time_point::max();
  static constexpr Clock::time_point kUsed = Clock::time_point::min();

  std::atomic<Clock::time_point> view_ended = kNotYet;
  // What its player had in hand, if another server has handed it over.
  media::MediaTime buffered{};
  Clock::time_point handed_over;
};

// What lasts from one HTTP request of a view to the next.
class HttpView {
 public:
  explicit HttpView(std::shared_ptr<View> view) : view_(std::move(view)) {}
  HttpView(const HttpView&) = delete;
  HttpView& operator=(const HttpView&) = delete;
  ~HttpView() { admission_->view_ended = Clock::now(); }

  [[nodiscard]] View& view() const { return *view_; }
  [[nodiscard]] const std::shared_ptr<Admission>& admission() const { return admission_; }

  // The revision of its clip that it was last served, which so stays open.
  [[nodiscard]] std::shared_ptr<const Clip> revision() const;
  void set_revision(std::shared_ptr<const Clip> clip);

  // Null before the first request for video.
  [[nodiscard]] std::shared_ptr<Playhead> playhead() const;
  // An earlier playhead stays with the responses that have it.
  std::shared_ptr<Playhead> seek(media::MediaTime time);
  // A playhead apart from the view's own.
  [[nodiscard]] std::shared_ptr<Playhead> separate_playhead(media::MediaTime time) const;

  // Players fetch video and audio apart, each at its own pace.
  enum class TrackRole : std::uint8_t { kLeading, kFollowing };
  // They keep reading ahead between requests.
  struct Claims {
    std::shared_ptr<const storage::ReaderClaim> video;
    std::shared_ptr<const storage::ReaderClaim> index;
  };
  // Returns what that track kept before.
  Claims exchange_claims(TrackRole role, Claims claims);

  // For one that has come from another server: its first request is no start, and not urgent.
  void inherit_buffer(media::MediaTime buffered);
  // Its player goes on with another server, so nothing more is read or booked for it here.
  void move_away();
  void begin_request();
  // The view lasts for at least the `grace` after that. Returns until when its viewer is expected
  // to watch, unless other requests are open.
  static std::optional<Clock::time_point> end_request(std::shared_ptr<HttpView> view,
                                                      const Executor& executor,
                                                      Clock::duration grace);
  [[nodiscard]] bool is_between_requests() const { return requests_ == 0; }
  // A player has a few requests open, for its tracks and around a seek. More would be more viewers.
  [[nodiscard]] bool takes_more_requests() const { return requests_ < kMaxRequests; }
  // It has only looked at the file so far, as Safari does before it plays.
  [[nodiscard]] bool is_idle_probe() const {
    return requests_ == 0 && playhead() && !view_->has_started();
  }

 private:
  static constexpr int kMaxRequests = 4;

  [[nodiscard]] static Task<> keep(std::shared_ptr<HttpView> view);

  std::shared_ptr<View> view_;
  std::shared_ptr<Admission> admission_ = std::make_shared<Admission>();
  std::atomic<int> requests_ = 0;
  mutable std::mutex mutex_;
  std::optional<Clock::time_point> kept_until_;  // While a task keeps it.
  std::shared_ptr<Playhead> playhead_;
  media::MediaTime inherited_buffer_{};
  std::array<Claims, 2> claims_;
  std::shared_ptr<const Clip> revision_;
};

}  // namespace stripecast::server
