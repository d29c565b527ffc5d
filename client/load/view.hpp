#pragma once

#include <memory>

#include "client/load/players/player.hpp"
#include "client/workload/view_meter.hpp"
#include "client/workload/view_script.hpp"

namespace stripecast::client {

// One synthetic viewer watching one clip. All that happens to it goes into the totals, also if the
// run ends in the middle.
class SyntheticView {
 public:
  SyntheticView(std::unique_ptr<Player> player, const ViewerBehaviour& behaviour,
                const ViewScript& script, ViewingTotals& totals);
  SyntheticView(const SyntheticView&) = delete;
  SyntheticView& operator=(const SyntheticView&) = delete;
  ~SyntheticView() { meter_.end(Clock::now()); }

  // Throws what the player does.
  [[nodiscard]] Task<> watch();
  // Brings the totals up to now.
  void update_totals() { meter_.advance(Clock::now()); }

 private:
  [[nodiscard]] Task<> play_from(media::MediaTime time);
  [[nodiscard]] Task<> pause(media::MediaTime length);
  // Receives some video, or waits for room for it, though for no longer than `longest`.
  [[nodiscard]] Task<> fill_buffer(media::MediaTime longest);

  std::unique_ptr<Player> player_;
  const ViewerBehaviour& behaviour_;
  ViewScript script_;
  ViewMeter meter_;
};

}  // namespace stripecast::client
