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

// One viewer watching one clip, over however many requests and threads. Logs a line when it ends.
class View {
 public:
  View(PlaybackMetrics& playback, storage::AdmissionController& admission, scheduler::ViewId id,
       std::shared_ptr<const Clip> clip, std::string protocol, std::string address);
  View(const View&) = delete;
  View& operator=(const View&) = delete;
  ~View();

  [[nodiscard]] scheduler::ViewId id() const { return id_; }
  [[nodiscard]] const Clip& clip() const { return *clip_; }
  [[nodiscard]] bool has_started() const { return first_startup_.load().count() >= 0; }

  void switch_to(const Rendition& rendition, Delivery delivery);
  // It plays on from this time of the clip.
  void note_seek(media::MediaTime time);
  // The last of the clip has been read.
  void note_end() { admission_.finish_reading(id_); }

  // At the start, and after each seek.
  void record_startup(std::chrono::nanoseconds latency);
  void record_hiccup();
  void record_sent(std::uint64_t bytes);
  void record_failure();

 private:
  using TimePoint = std::chrono::steady_clock::time_point;

  PlaybackMetrics& playback_;
  storage::AdmissionController& admission_;
  scheduler::ViewId id_;
  std::shared_ptr<const Clip> clip_;
  std::string protocol_;
  std::string address_;
  TimePoint began_ = std::chrono::steady_clock::now();
  std::atomic<TimePoint> last_sent_ = began_;
  std::atomic<std::chrono::nanoseconds> first_startup_ = std::chrono::nanoseconds(-1);
  std::atomic<std::uint64_t> hiccups_ = 0;
  std::atomic<std::uint64_t> bytes_sent_ = 0;
  std::atomic<bool> has_failed_ = false;
};

}  // namespace stripecast::server
