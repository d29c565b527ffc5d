#pragma once

#include <array>
#include <cstdint>
#include <limits>
#include <random>
#include <span>
#include <string_view>
#include <utility>
#include <vector>

#include "scheduler/job.hpp"

namespace stripecast::scheduler {

enum class Layout : std::uint8_t {
  kRandom,         // Every copy on a disk of its own choosing.
  kRoundRobin,     // A copy starts on a random disk and goes on to the next.
  kRandomStripes,  // Likewise, with a new start after each turn of all the disks.
  kRandomCycles,   // A copy follows a random order of the disks, the same for the whole stream.
};

inline constexpr std::array<std::pair<std::string_view, Layout>, 4> kLayoutNames{
    {{"random", Layout::kRandom},
     {"round-robin", Layout::kRoundRobin},
     {"random-stripes", Layout::kRandomStripes},
     {"random-cycles", Layout::kRandomCycles}}};

constexpr std::string_view name_of(Layout layout) {
  return kLayoutNames[static_cast<std::size_t>(layout)].first;
}

// For a Striper that writes: that takes as long as its busiest disk, which chance alone would leave
// well above the others.
inline constexpr double kMaxLead = 3;

// Chooses the disks for the successive extents of one stream. Copies never share a disk.
class Striper {
 public:
  // The random layout turns last to a disk that has had `max_lead` pieces more than its share of
  // the stream. With no such bound, all choices are independent, as in the papers.
  Striper(Layout layout, std::size_t disks, std::size_t copies, std::uint64_t seed,
          double max_lead = std::numeric_limits<double>::infinity());

  // `free_space` has an entry for each disk, in any unit. The random layout chooses in proportion
  // to it, so that unequal disks fill evenly; the others only pass over disks that have none.
  // Returns fewer disks than copies if too few have room.
  [[nodiscard]] std::vector<DiskId> next(std::span<const std::uint64_t> free_space);

 private:
  [[nodiscard]] std::vector<DiskId> next_at_random(std::span<const std::uint64_t> free_space);
  // Adds disks until there is one for each copy, or no weight is left.
  void draw(std::vector<std::uint64_t> weights, std::vector<DiskId>& chosen);
  [[nodiscard]] std::vector<DiskId> next_in_cycle(std::span<const std::uint64_t> free_space);
  [[nodiscard]] std::vector<std::size_t> shuffled(std::size_t count);

  Layout layout_;
  std::size_t copies_;
  double max_lead_;
  std::mt19937_64 random_;
  std::vector<double> leads_;
  std::vector<std::size_t> cycle_;   // The order in which disks are visited.
  std::vector<std::size_t> starts_;  // Where in the cycle each copy began.
  std::size_t extents_placed_ = 0;
};

}  // namespace stripecast::scheduler
