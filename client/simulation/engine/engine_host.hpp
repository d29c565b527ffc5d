#pragma once

#include <deque>

#include "client/scenario/server_setup.hpp"
#include "client/simulation/counted_memory.hpp"
#include "client/simulation/engine/simulated_library.hpp"
#include "client/simulation/event_queue.hpp"

namespace stripecast::client {

// The server's own engine in virtual time, over modelled disks.
class EngineHost {
 public:
  struct DiskTotals {
    std::uint64_t seeks = 0;
    std::uint64_t bytes = 0;
    scheduler::Duration busy{};
  };

  EngineHost(EventQueue& events, std::span<const storage::DiskSpeed> disks,
             const ServerSetup& setup);

  [[nodiscard]] storage::Engine& engine() { return engine_; }
  [[nodiscard]] SimulatedLibrary& library() { return library_; }
  [[nodiscard]] const storage::WantLimits& want_limits() const { return want_limits_; }
  // Of all the disks, since the last call.
  [[nodiscard]] DiskTotals take_totals() { return std::exchange(totals_, {}); }

  // Every read from it fails from now on, and soon the server finds it gone.
  void kill(std::size_t disk);
  void run_until(scheduler::TimePoint end);

 private:
  struct Disk {
    storage::DiskSpeed speed;
    std::uint64_t head_position = 0;
    scheduler::TimePoint free_at;
    bool is_dead = false;
    std::deque<std::pair<storage::DiskRequest, int>> in_flight;  // Each with its error.
  };

  void start(storage::DiskRequest request);

  EventQueue& events_;
  SimulatedLibrary library_;
  storage::WantLimits want_limits_;
  CountedMemory memory_;
  storage::Engine engine_;
  std::vector<Disk> disks_;  // Last, so that the buffers in flight end before the memory does.
  DiskTotals totals_;
};

}  // namespace stripecast::client
