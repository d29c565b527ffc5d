#pragma once

#include <optional>
#include <random>

#include "client/statistics.hpp"
#include "client/workload/workload.hpp"

namespace stripecast::client {

// What a viewer does in one view, and after how much playing.
class ViewScript {
 public:
  struct Step {
    enum class Kind : std::uint8_t { kSeek, kPause, kLeave };

    Kind kind{};
    media::MediaTime after{};  // This much has been played in all.
    media::MediaTime time{};   // Where a seek goes, or how long a pause lasts.
  };

  // `leaves_early` overrules its behaviour.
  ViewScript(const ViewerBehaviour& behaviour, bool leaves_early, Random& random);
  ViewScript(const ViewerBehaviour& behaviour, const TracedView& traced, Random& random);

  [[nodiscard]] media::MediaTime start() const { return start_; }
  void start_at(media::MediaTime time) { start_ = time; }

  // Both need the clip's length.
  [[nodiscard]] std::optional<Step> next_step(media::MediaTime length) const;
  void finish_step(media::MediaTime length);

 private:
  [[nodiscard]] double draw_share();
  [[nodiscard]] std::optional<double> maybe_sometime(double chance);
  void plan_repeated_seek();

  std::minstd_rand random_;
  std::optional<media::MediaTime> seek_interval_;
  media::MediaTime start_{};
  // These four are shares of the clip's length.
  std::optional<double> seeks_at_;
  std::optional<double> pauses_at_;
  std::optional<double> leaves_at_;
  double seeks_to_ = 0;
  media::MediaTime pause_length_{};
  std::optional<media::MediaTime> next_repeated_seek_;
  std::optional<media::MediaTime> watches_for_;
};

}  // namespace stripecast::client
