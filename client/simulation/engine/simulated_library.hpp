#pragma once

#include <map>
#include <unordered_map>
#include <vector>

#include "client/statistics.hpp"
#include "storage/engine/engine.hpp"

namespace stripecast::client {

// Clips with no bytes behind them, placed by the server's own striper. Only the parts that somebody
// reads get a place, so a film costs no more than a short clip.
class SimulatedLibrary {
 public:
  SimulatedLibrary(const storage::LibrarySettings& settings, std::size_t disks);

  // The first call for a number decides the clip's size.
  [[nodiscard]] const storage::ClipHandle& clip(std::size_t number, std::uint64_t bytes);
  [[nodiscard]] std::vector<storage::Piece> locate(storage::BlobId blob, std::uint64_t block);

 private:
  // Of a whole number of turns of all the disks: by extent, and then by piece.
  using Places = std::vector<scheduler::Replica>;

  struct Clip {
    storage::ClipHandle manifest;
    std::uint64_t seed = 0;
    std::map<std::uint64_t, Places> parts;
  };

  [[nodiscard]] Places place_part(const Clip& clip);

  storage::LibrarySettings settings_;
  std::uint64_t part_extents_;
  Random random_;
  std::vector<std::uint64_t> used_bytes_;  // By disk.
  std::unordered_map<std::size_t, Clip> clips_;
};

}  // namespace stripecast::client
