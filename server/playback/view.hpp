#pragma once

#include <atomic>
#include <chrono>
#include <cstdint>
#include <memory>
#include <string>

#include "scheduler/job.hpp"
#include "server/clips/clip.hpp"
#include "server/playback/playback_metrics.hpp"

namespace stripecast::server {

// How a view's video goes out, which decides the memory that it takes.
enum class Delivery : std::uint8_t { kFile, kSegments, kRealTime };

[[nodiscard]] storage::Playback playback_of(const Rendition& rendition, Delivery delivery);

struct NewView {
  std::string protocol;
  std::string address;
  const Rendition* rendition = nullptr;  // Null for the clip's main one.
  Delivery delivery = Delivery::kFile;
  std::string link;         // The id of the signed link that it came with, if any.
  bool is_newcomer = true;  // Otherwise it goes on with a view that was let in, and has paused.
};

// One viewer watching one clip, over however many requests and threads. Logs a line when it ends.
class View {
 public:
  View(PlaybackMetrics& playback, storage::AdmissionController& admission, scheduler::ViewId id,
       std::shared_ptr<const Clip> clip, NewView arrival);
  View(const View&) = delete;
  View& operator=(const View&) = delete;
  ~View();

  [[nodiscard]] scheduler::ViewId id() const { return id_; }
  [[nodiscard]] const Clip& clip() const { return *clip_; }
  [[nodiscard]] const std::shared_ptr<Presence>& presence() const { return presence_; }
  [[nodiscard]] bool has_started() const { return first_startup_.load().count() >= 0; }

  void switch_to(const Rendition& rendition, Delivery delivery, double speed = 1);
  // It plays on from this time of the clip.
  void note_seek(media::MediaTime time);
  // In a playlist, it goes on to this member, whose own time zero lies at `offset`.
  void enter_member(const Clip& member, media::MediaTime offset);
  void finish_reading() { admission_.finish_reading(id_); }
  // The last of the clip has been read.
  void note_end();
  // The viewer has had no picture for this long. That counts as a start-up if it ends so.
  void note_startup_wait(std::chrono::nanoseconds so_far) { startup_wait_ = so_far; }

  void note_started_elsewhere() { first_startup_ = std::chrono::nanoseconds(); }
  // At the start, and after each seek.
  void record_startup(std::chrono::nanoseconds latency);
  void record_hiccup();
  void record_sent(std::uint64_t bytes);
  void record_failure();

 private:
  using TimePoint = std::chrono::steady_clock::time_point;

  // As the log has it, so that the view can be played again.
  [[nodiscard]] std::string describe_watching() const;

  PlaybackMetrics& playback_;
  std::shared_ptr<Presence> presence_;
  storage::AdmissionController& admission_;
  scheduler::ViewId id_;
  std::shared_ptr<const Clip> clip_;
  NewView arrival_;
  TimePoint began_ = std::chrono::steady_clock::now();
  std::atomic<TimePoint> last_sent_ = began_;
  std::atomic<std::chrono::nanoseconds> first_startup_ = std::chrono::nanoseconds(-1);
  std::atomic<std::chrono::nanoseconds> startup_wait_{};
  std::atomic<media::MediaTime> first_position_{};
  std::atomic<media::MediaTime> member_offset_{};
  std::atomic<TimePoint> clip_start_ = began_;  // Had it been played straight through.
  std::atomic<bool> has_reached_end_ = false;
  std::atomic<std::uint64_t> hiccups_ = 0;
  std::atomic<std::uint64_t> bytes_sent_ = 0;
  std::atomic<bool> has_failed_ = false;
};

}  // namespace stripecast::server
