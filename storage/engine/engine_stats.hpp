#pragma once

#include <array>
#include <cstdint>
#include <filesystem>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "scheduler/policies/policy.hpp"

namespace stripecast::storage {

enum class DiskState : std::uint8_t { kOk, kSlow, kFailed, kMissing, kDraining, kInaccessible };

constexpr std::string_view name_of(DiskState state) {
  constexpr std::array<std::string_view, 6> kNames{"ok",      "slow",     "failed",
                                                   "missing", "draining", "inaccessible"};
  return kNames[static_cast<std::size_t>(state)];
}

struct DiskStats {
  scheduler::DiskId id{};
  std::filesystem::path path;
  DiskState state = DiskState::kOk;
  std::uint64_t bytes_stored = 0;
  std::uint64_t bytes_read = 0;
  std::uint64_t bytes_written = 0;
  std::uint64_t errors = 0;
  double busy_seconds = 0;
  double seek_seconds = 0;
  double bytes_per_second = 0;
  std::optional<std::uint64_t> bytes_free;
};

// The latest round in which reads that were due could not be matched.
struct BottleneckStats {
  scheduler::TimePoint when;
  std::vector<scheduler::DiskId> disks;
  std::vector<std::string> clips;  // The most wanted first.
  std::size_t reads = 0;
};

struct RoundSample {
  scheduler::TimePoint when;
  std::vector<std::pair<std::string, scheduler::MatchedRead>>
      reads;  // With the clip, if a viewer's.
};

struct DispatchStats {
  scheduler::PolicyCounters counters;
  // Spent in decisions that ran a round.
  scheduler::Duration matching_time{};
  scheduler::Duration longest_matching_time{};
  std::optional<BottleneckStats> bottleneck;
  RoundSample round;
  std::vector<DiskStats> disks;  // Without those that have been removed.
};

// From a node's origin.
struct FetchStats {
  std::uint64_t blocks = 0;
  std::uint64_t bytes = 0;
  std::uint64_t failures = 0;
};

struct EngineStats {
  DispatchStats dispatch;
  std::uint64_t cache_bytes = 0;
  std::uint64_t cache_limit = 0;
  FetchStats fetches;
  scheduler::Duration lateness{};  // The longest that its thread has lately left messages waiting.
};

}  // namespace stripecast::storage
