#pragma once

#include <optional>

#include "client/simulation/engine/engine_host.hpp"
#include "client/workload/arrivals.hpp"
#include "client/workload/view_meter.hpp"

namespace stripecast::client {

// What the viewers of a simulation have in common.
struct SimulatedRun {
  const Scenario& scenario;
  const Workload& workload;  // With the behaviour that suits the server.
  EventQueue& events;
  EngineHost& host;
  ClipChooser& chooser;
  ViewingResults& results;

  std::uint64_t readers = 0;
  // The least that a viewer had in hand when the block that it was waiting for came.
  std::optional<media::MediaTime> least_buffer;
};

// Stands for a player, and for the part of the server that asks the engine on its behalf.
class SimulatedViewer final : private storage::Schedule {
 public:
  // It begins at once, and calls `on_gone` as the very last thing that it does.
  SimulatedViewer(SimulatedRun& run, const Arrival& arrival, std::function<void()> on_gone);

  [[nodiscard]] bool is_watching() const { return meter_.has_value(); }
  // Both bring the totals up to now.
  void update_totals();
  void end_counting();

 private:
  void begin_view();
  void play_from(media::MediaTime time);
  // Does what is due, and sees to it that it is called again.
  void proceed();
  [[nodiscard]] std::optional<ViewScript::Step> next_step() const;
  void take_step(const ViewScript::Step& step);
  void ask();
  void receive(const storage::Delivery& delivery);
  // Until it has room for more, or something else to do.
  [[nodiscard]] media::MediaTime time_to_wait() const;
  void end_view(ViewOutcome outcome);
  void plan_next_view(ViewOutcome outcome);

  [[nodiscard]] media::MediaTime time_at(std::uint64_t offset) const;
  [[nodiscard]] std::uint64_t offset_at(media::MediaTime time) const;

  [[nodiscard]] scheduler::TimePoint due(std::uint64_t offset) const override;
  [[nodiscard]] std::uint64_t end() const override { return clip_->blobs.front().bytes; }
  [[nodiscard]] std::uint64_t startup_end() const override;
  [[nodiscard]] scheduler::Duration player_buffer() const override;

  SimulatedRun& run_;
  EventQueue& events_;
  Viewer viewer_;
  std::function<void()> on_gone_;
  storage::ReaderId reader_;
  bool has_watched_ = false;

  // The rest is of the current view.
  std::optional<ViewScript> script_;
  std::optional<ViewMeter> meter_;
  storage::ClipHandle clip_;
  media::MediaTime length_{};
  double bytes_per_microsecond_ = 0;
  scheduler::ViewId view_{};
  std::uint64_t offset_ = 0;  // All before it has come.
  media::MediaTime started_from_{};
};

}  // namespace stripecast::client
