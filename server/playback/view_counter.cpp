#include "server/playback/view_counter.hpp"

#include <spdlog/spdlog.h>

#include <utility>

#include "storage/io/waiting.hpp"

namespace stripecast::server {

ViewCounter::ViewCounter(std::filesystem::path library, PlaybackMetrics& metrics)
    : file_(std::move(library)), metrics_(metrics), thread_([this](const std::stop_token& stop) {
        for (bool is_last = false; !is_last; store_counts()) {
          storage::sleep_unless_stopped(std::chrono::seconds(1), stop);
          is_last = stop.stop_requested();
        }
      }) {}

void ViewCounter::store_counts() try {
  for (const auto& [clip, count] : metrics_.take_counts()) {
    unstored_[clip].views += count.views;
    unstored_[clip].watched += count.watched;
  }
  file_.add(unstored_);
  unstored_.clear();
  has_failed_ = false;
} catch (const std::runtime_error& error) {
  if (!std::exchange(has_failed_, true))
    spdlog::warn("the counts of views cannot be stored for now: {}", error.what());
}

}  // namespace stripecast::server
