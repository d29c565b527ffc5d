#pragma once

#include <cstdint>
#include <map>
#include <random>
#include <span>
#include <vector>

#include "scheduler/job.hpp"

namespace stripecast::scheduler {

// Chooses which pieces go to new disks, so that those are as full as the rest and the placement is
// as random as if they had always been there. No piece moves between old disks.
class Rebalancer {
 public:
  // All zero for a disk that takes no part.
  struct DiskUsage {
    std::uint64_t used_bytes = 0;
    std::uint64_t free_bytes = 0;
    bool is_new = false;
  };

  Rebalancer(std::span<const DiskUsage> disks, std::uint64_t seed);

  [[nodiscard]] std::uint64_t bytes_to_move() const { return bytes_to_move_; }
  // To be called once for each extent of the library. Returns pairs of from and to.
  [[nodiscard]] std::map<DiskId, DiskId> moves_for(std::span<const DiskId> holders,
                                                   std::uint64_t piece_bytes);

 private:
  std::mt19937_64 random_;
  std::uint64_t bytes_to_move_ = 0;
  std::vector<double> to_give_;  // These two are bytes, by disk.
  std::vector<double> unseen_;
  std::map<DiskId, double> to_get_;
};

}  // namespace stripecast::scheduler
