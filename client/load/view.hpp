#pragma once

#include <memory>
#include <optional>

#include "client/load/play_buffer.hpp"
#include "client/load/players/player.hpp"
#include "client/statistics.hpp"

namespace stripecast::client {

// One synthetic viewer watching one clip. All that happens to it goes into the results, also if the
// run ends in the middle.
class SyntheticView {
 public:
  // `leaves_early` overrules its behaviour.
  SyntheticView(std::unique_ptr<Player> player, const ViewerBehaviour& behaviour, bool leaves_early,
                Random& random, LoadResults& results);
  SyntheticView(const SyntheticView&) = delete;
  SyntheticView& operator=(const SyntheticView&) = delete;
  ~SyntheticView();

  // Throws what the player does.
  [[nodiscard]] Task<> watch();
  // Brings the results up to now.
  void update_results();

 private:
  [[nodiscard]] Task<> play_from(media::MediaTime time);
  [[nodiscard]] Task<> receive();
  [[nodiscard]] Task<> pause();
  [[nodiscard]] bool has_reached(const std::optional<double>& share) const;
  [[nodiscard]] media::MediaTime time_to_next_event() const;
  [[nodiscard]] media::MediaTime time_of(double share) const;

  std::unique_ptr<Player> player_;
  const ViewerBehaviour& behaviour_;
  LoadResults& results_;
  // Shares of the clip's duration.
  std::optional<double> seeks_at_;
  double seeks_to_;
  std::optional<double> pauses_at_;
  std::optional<double> leaves_at_;
  Clock::duration pause_length_;

  PlayBuffer buffer_;
  std::optional<Clock::time_point> asked_;  // Until the video comes.
  bool had_hiccup_ = false;
};

}  // namespace stripecast::client
