#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "client/scenario/server_setup.hpp"

namespace stripecast::client {

// For an audience that one machine cannot hold. The disks are then those of each node.
struct ClusterSettings {
  std::optional<std::uint64_t> viewers;
  double network_bits_per_second = 25e9;  // Of a node, and of a proxy.
  double zipf = 0.8;
};

struct PlanSettings {
  Scenario scenario;
  std::uint64_t disk_bytes = 8'000'000'000'000;
  std::optional<std::uint64_t> library_bytes;
  ClusterSettings cluster;
};

// The viewers that a server holds.
struct Capacity {
  std::uint64_t by_transfer_rate = 0;
  std::uint64_t with_seeks = 0;  // One for each extent.
  std::uint64_t simulated = 0;
  std::uint64_t guaranteed = 0;           // The paper gives none for parity.
  std::optional<scheduler::Limit> limit;  // Of the simulated figure.
};

struct CacheTrial {
  std::uint64_t cache_bytes = 0;
  std::uint64_t viewers = 0;
  std::optional<scheduler::Limit> limit;
};

struct Plan {
  std::uint64_t usable_bytes = 0;
  std::uint64_t library_bytes = 0;
  ServerSetup setup;
  Capacity whole;
  std::optional<Capacity> with_a_disk_lost;  // Empty if clips would be lost with it.
  std::uint64_t memory_bytes = 0;
  std::vector<CacheTrial> caches;  // From the smallest on, with the scenario's own among them.
  double scale = 1;                // How many viewers each simulated one stands for.
};

// Both throw UsageError for impossible settings.
void check(const PlanSettings& settings);
[[nodiscard]] Plan make_plan(const PlanSettings& settings);

// Of the disks, less their copies or parity.
[[nodiscard]] std::uint64_t usable_bytes(const PlanSettings& settings);

}  // namespace stripecast::client
