#pragma once

#include <array>
#include <memory>
#include <vector>

#include "scheduler/job.hpp"

namespace stripecast::scheduler {

// A clip's bit rate in each kRateInterval of its playing time, over its mean.
using RateProfile = std::vector<float>;
inline constexpr Duration kRateInterval = std::chrono::seconds(5);

// Views with the same one can share blocks.
enum class ClipKey : std::int64_t {};

// What playing a clip takes if none of it is cached. The first two are for each second.
struct ReadRate {
  double blocks = 0;   // Its bytes, counted in whole blocks.
  double seeks = 0;    // If each block is read alone. More than `blocks` where those are short.
  double seconds = 1;  // The clip's length.
  ClipKey clip{};
  double player_buffer_seconds = 0;  // How far ahead of playing the viewer takes what it is sent.
  double index_blocks = 0;           // What it keeps in the cache beside the video.
  std::shared_ptr<const RateProfile> profile;  // Null if it is steady.
};

// Longer reads take fewer seeks and more memory. These are the values of ReadAhead::reach, in
// seconds, for which that is worked out.
inline constexpr std::array kReaches{0.0, 2.0, 4.0, 6.0, 8.0, 11.0, 15.0, 20.0, 30.0};

// Of one view, or the sum of many.
struct ViewCost {
  double blocks = 0;                            // A second.
  std::array<double, kReaches.size()> seeks{};  // A second, for each of the reaches.
  std::array<double, kReaches.size()> memory_blocks{};

  void add(const ViewCost& other, double weight);
};

// With the disks so busy that each read comes only kMinLead before its deadline. Reads can be up to
// `extent_blocks` long.
[[nodiscard]] ViewCost cost_of(const ReadRate& rate, double extent_blocks);

}  // namespace stripecast::scheduler
