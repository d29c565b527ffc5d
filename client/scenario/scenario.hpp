// A server, its disks, its clips and its viewers, in real units.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "client/workload/workload.hpp"
#include "storage/disks/extent_size.hpp"
#include "storage/engine/engine.hpp"

namespace stripecast::client {

struct DiskKind {
  std::size_t count = 8;
  storage::DiskSpeed speed{0.010, 150e6};
};

// What is left empty is as `init` and `serve` would choose it.
struct Scenario {
  std::vector<DiskKind> disk_kinds{DiskKind()};
  std::optional<Workload::Time> fail_at;  // From then on, the first disk is dead.
  storage::Redundancy redundancy;
  std::optional<scheduler::Layout> layout;
  std::optional<std::uint64_t> block_size;
  std::optional<std::uint64_t> extent_size;

  scheduler::PolicyKind policy = scheduler::PolicyKind::kDeadline;
  bool is_greedy = false;
  std::optional<std::uint64_t> cache_bytes;
  std::optional<double> network_bits_per_second;
  std::optional<scheduler::Duration> round;
  std::optional<int> disk_budget;

  double bits_per_second = 5e6;
  Workload::Time clip_length = std::chrono::hours(1);
  std::optional<std::size_t> clips;  // If empty, there are always new ones.
  Workload workload{.avoids_repeats = true};

  [[nodiscard]] std::vector<storage::DiskSpeed> disks() const;
  // Those that the transfer rate of all the disks would allow.
  [[nodiscard]] double raw_viewers() const;
};

// Throws a UsageError that says why it is impossible.
void check(const Scenario& scenario);

// Such as "24 modelled disks of 250 MB/s and 10 ms a seek; 2 copies".
[[nodiscard]] std::string describe_disks(const Scenario& scenario);
// Such as "clips of 1:00:00 at 8 Mb/s, none of them shared".
[[nodiscard]] std::string describe_clips(const Scenario& scenario);

}  // namespace stripecast::client
