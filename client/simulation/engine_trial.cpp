#include "client/simulation/engine_trial.hpp"

#include <algorithm>
#include <deque>

#include "client/statistics.hpp"

namespace stripecast::client {
namespace {

using scheduler::TimePoint;
using Seconds = std::chrono::duration<double>;

constexpr double kStartBufferSeconds = 1;
constexpr double kRealTimeStartBufferSeconds = 0.1;
constexpr double kRetrySeconds = 1;
constexpr double kMaxBreakSeconds = 0.5;
// Of each viewer's connection, over its clip's bit rate.
constexpr double kLinkSpeedUp = 50;

// What the viewers of a trial share.
struct TrialState {
  const EngineTrial& trial;
  EventQueue events{trial.seed};
  EngineHost host{events, trial.array};
  TimePoint counted_from = events.now() + EventQueue::to_duration(trial.ramp_seconds);
  double bytes_per_second = static_cast<double>(trial.array.clip_bytes) / trial.clip_seconds;
  std::uint64_t views = 0;
  double played_seconds = 0;
  std::vector<double> startups_ms;
  EngineTrialResult result{.least_buffer_seconds = HUGE_VAL};

  [[nodiscard]] bool is_counting() const { return events.now() >= counted_from; }
};

class SimulatedViewer final : private storage::Schedule {
 public:
  explicit SimulatedViewer(TrialState& state) : state_(state), events_(state.events) {
    watched_seconds_ = events_.between(0, state.trial.clip_seconds);
    events_.after(events_.between(0, state.trial.ramp_seconds), [this] { begin_view(); });
  }

  // Adds up what has been played, and stops the playing if nothing is left.
  void advance() {
    if (!playing_since_) return;
    const double left = seconds_at(offset_) - position_;
    const double played = std::min(left, Seconds(events_.now() - *playing_since_).count());
    const double uncounted = std::max(0.0, Seconds(state_.counted_from - *playing_since_).count());
    state_.played_seconds += std::max(0.0, played - uncounted);
    position_ += played;
    playing_since_ = events_.now();
    if (played < left || position_ >= watched_seconds_ || offset_ == end()) return;
    playing_since_.reset();
    ++state_.result.hiccups;
  }

 private:
  void begin_view() {
    if (!clip_) clip_ = state_.host.clip(state_.views++ % state_.trial.array.clips);
    storage::AdmissionController& admission = state_.host.engine().admission();
    view_ = admission.admit({clip_->blobs.front(), state_.trial.clip_seconds, player_buffer()},
                            false, events_.now());
    if (!view_) {
      ++state_.result.refusals;
      state_.result.limit = admission.stats(events_.now()).limit;
      watched_seconds_ = state_.trial.clip_seconds;
      return events_.after(kRetrySeconds, [this] { begin_view(); });
    }
    offset_ = 0;
    position_ = 0;
    asked_ = events_.now();
    ask();
  }

  void ask() {
    advance();
    if (offset_ == end()) return state_.host.engine().leave(reader());
    const storage::Blob& blob = clip_->blobs.front();
    state_.host.engine().read(
        reader(),
        {.clip = clip_,
         .blob = blob.id,
         .view = view_,
         .wants = list_wants(blob, offset_, *this, state_.host.want_limits(), events_.now()),
         .player_buffer = player_buffer()},
        [this](const storage::Delivery& delivery) {
          if (!delivery.buffer) throw std::runtime_error(delivery.error);
          receive(delivery);
        });
  }

  // It asks again once it has taken the last of these bytes.
  void receive(const storage::Delivery& delivery) {
    advance();
    if (position_ > kStartBufferSeconds && !delivery.was_cached && state_.is_counting()) {
      double& least = state_.result.least_buffer_seconds;
      least = std::min(least, seconds_at(offset_) - position_);
    }
    const std::uint32_t block_size = state_.host.want_limits().block_size;
    const std::uint64_t before =
        std::exchange(offset_, offset_ - offset_ % block_size + delivery.bytes.end);
    const double ahead = seconds_at(offset_) - position_;
    if (!playing_since_ && (ahead >= start_buffer() || offset_ == end())) play();
    const double no_room =
        playing_since_ ? ahead - std::max(start_buffer(), state_.trial.buffer_seconds) : 0;
    later(std::max(no_room, seconds_at(offset_ - before) / kLinkSpeedUp), &SimulatedViewer::ask);
  }

  void play() {
    playing_since_ = events_.now();
    if (const auto asked = std::exchange(asked_, std::nullopt); asked && state_.is_counting())
      state_.startups_ms.push_back(1000 * Seconds(events_.now() - *asked).count());
    later(watched_seconds_ - position_, &SimulatedViewer::end_view);
  }

  void end_view() {
    advance();
    constexpr double kRounding = 1e-6;
    if (position_ + kRounding < watched_seconds_) return;  // It has stalled on the way.
    state_.host.engine().leave(reader());
    state_.host.engine().admission().leave(*std::exchange(view_, std::nullopt));
    playing_since_.reset();
    clip_.reset();
    watched_seconds_ = state_.trial.clip_seconds;
    events_.after(events_.between(0, kMaxBreakSeconds), [this] { begin_view(); });
  }

  // Unless the view has ended by then.
  void later(double seconds, void (SimulatedViewer::*step)()) {
    events_.after(seconds, [this, step, view = view_] {
      if (view == view_) (this->*step)();
    });
  }

  [[nodiscard]] storage::ReaderId reader() const { return static_cast<storage::ReaderId>(*view_); }
  [[nodiscard]] double seconds_at(std::uint64_t offset) const {
    return static_cast<double>(offset) / state_.bytes_per_second;
  }
  [[nodiscard]] double start_buffer() const {
    return state_.trial.buffer_seconds > 0 ? kStartBufferSeconds : kRealTimeStartBufferSeconds;
  }

  TimePoint due(std::uint64_t offset) const override {
    return playing_since_.value_or(events_.now()) +
           EventQueue::to_duration(seconds_at(offset) - position_);
  }
  std::uint64_t end() const override { return state_.trial.array.clip_bytes; }
  std::uint64_t startup_end() const override {
    return asked_ ? static_cast<std::uint64_t>(kStartBufferSeconds * state_.bytes_per_second) + 1
                  : 0;
  }
  scheduler::Duration player_buffer() const override {
    return EventQueue::to_duration(state_.trial.buffer_seconds);
  }

  TrialState& state_;
  EventQueue& events_;
  double watched_seconds_ = 0;
  storage::ClipHandle clip_;
  std::optional<scheduler::ViewId> view_;
  std::uint64_t offset_ = 0;  // All before it has come.
  double position_ = 0;       // In seconds, as of `playing_since_`.
  std::optional<TimePoint> playing_since_;
  std::optional<TimePoint> asked_;  // Until it first plays.
};

}  // namespace

EngineTrialResult run_trial(const EngineTrial& trial) {
  TrialState state{trial};
  std::deque<SimulatedViewer> viewers;
  while (viewers.size() < trial.viewers) viewers.emplace_back(state);
  state.host.run_until(state.counted_from);
  if (trial.loses_a_disk) state.host.kill(0);
  state.host.run_until(state.counted_from + EventQueue::to_duration(trial.counted_seconds));
  for (SimulatedViewer& viewer : viewers) viewer.advance();

  EngineTrialResult& result = state.result;
  result.playing = state.played_seconds / trial.counted_seconds;
  result.startup_p95_ms = percentile(state.startups_ms, 95);
  result.bytes_per_seek = ratio(state.host.bytes_read(), state.host.seeks());
  result.counters = state.host.engine().counters();
  return result;
}

}  // namespace stripecast::client
