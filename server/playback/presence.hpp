#pragma once

#include <algorithm>
#include <atomic>
#include <chrono>
#include <string>

#include "storage/format/manifest.hpp"

namespace stripecast::server {

// Whether somebody is watching. A view outlasts a viewer who leaves between two requests, and ends
// before one who is playing the last of an MP4, so viewers are counted by this instead.
class Presence {
 public:
  using TimePoint = std::chrono::steady_clock::time_point;

  Presence(std::string clip, storage::LastingId id)
      : clip_(std::move(clip)), id_(id), member_(id) {}

  [[nodiscard]] const std::string& clip() const { return clip_; }
  [[nodiscard]] bool is_watching(TimePoint now) const { return now < until_.load(); }

  void expect_until(TimePoint time) { until_ = time; }
  // Does nothing if the viewer has been heard from since that `time` was set.
  void cancel(TimePoint time) { until_.compare_exchange_strong(time, TimePoint::min()); }

  [[nodiscard]] storage::LastingId id() const { return id_; }
  // In a playlist, the one that is being fetched. Otherwise it is the clip itself.
  [[nodiscard]] storage::LastingId member() const { return member_; }
  // Returns whether that is another than before.
  bool enter_member(storage::LastingId member) { return member_.exchange(member) != member; }

  // It has video to play until then. One who pauses with a request open runs out of it.
  void play_until(TimePoint time) { plays_until_ = time; }
  // How much of the time since `from` it has played.
  [[nodiscard]] TimePoint::duration played(TimePoint from, TimePoint now) const {
    from = std::max(from, began_);
    return std::clamp(std::min(until_.load(), plays_until_.load()), from, std::max(from, now)) -
           from;
  }

 private:
  std::string clip_;
  std::atomic<TimePoint> until_ = TimePoint::max();
  storage::LastingId id_;
  std::atomic<storage::LastingId> member_;
  TimePoint began_ = std::chrono::steady_clock::now();
  std::atomic<TimePoint> plays_until_ = began_;
};

}  // namespace stripecast::server
