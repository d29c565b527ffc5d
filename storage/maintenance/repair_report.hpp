#pragma once

#include <cstdint>
#include <set>
#include <string>

#include "scheduler/job.hpp"
#include "storage/io/progress.hpp"

namespace stripecast::storage {

struct RepairReport {
  std::uint64_t pieces_checked = 0;
  std::uint64_t pieces_bad = 0;
  std::uint64_t pieces_written = 0;
  std::uint64_t bytes_written = 0;
  std::set<std::string> unreadable;          // Clips with a block that cannot be read.
  std::set<std::string> endangered;          // Clips that play, but lack pieces.
  std::string cause;                         // Why those could not be made.
  std::uint64_t extents_left = 0;            // That could not be laid side by side.
  std::set<scheduler::DiskId> rewritten_on;  // Disks whose bad pieces were put right.

  [[nodiscard]] bool is_healthy() const { return unreadable.empty() && endangered.empty(); }
};

}  // namespace stripecast::storage
