#pragma once

#include "client/scenario/scenario.hpp"

namespace stripecast::client {

// A scenario with nothing left to choose.
struct ServerSetup {
  storage::LibrarySettings library;
  storage::EngineSettings engine;
  ViewerBehaviour behaviour;  // Fitted to the way in which the server sends.

  [[nodiscard]] std::uint64_t extent_size() const {
    return std::uint64_t{library.block_size} * library.extent_length();
  }
};

// The papers' policies send one block in each round, and have no extents. They get the block size
// with which the most viewers fit both the disks and the cache, and rounds as long as it plays.
[[nodiscard]] ServerSetup set_up(const Scenario& scenario);

// Those for whom a policy of the papers has a read in each round, and a block of memory.
[[nodiscard]] double viewers_in_a_round(const Scenario& scenario, const ServerSetup& setup);

// Such as "policy deadline, layout random, blocks of 1.0 MiB in extents of 16.0 MiB, ...".
[[nodiscard]] std::string describe(const ServerSetup& setup);

}  // namespace stripecast::client
