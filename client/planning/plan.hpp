#pragma once

#include <chrono>
#include <cstdint>
#include <optional>

namespace stripecast::client {

// For an audience that one machine cannot hold. The disks are then those of each node.
struct ClusterSettings {
  std::optional<std::uint64_t> viewers;
  double network_bits_per_second = 25e9;  // Of a node, and of a proxy.
  std::chrono::microseconds clip_length = std::chrono::hours(1);
  double zipf = 0.8;
};

struct PlanSettings {
  std::size_t disks = 8;
  std::uint64_t disk_bytes = 8'000'000'000'000;
  std::uint64_t disk_bytes_per_second = 150'000'000;
  std::chrono::microseconds seek = std::chrono::milliseconds(10);
  double bits_per_second = 5e6;
  std::size_t copies = 2;
  int needed = 1;  // With parity the copies are pieces, and a block takes this many.
  std::optional<std::uint64_t> library_bytes;
  std::optional<std::uint64_t> block_size;
  std::uint64_t seed = 1;
  ClusterSettings cluster;
};

// Viewers that some disks hold, none of them helped by the cache.
struct Capacity {
  std::uint64_t by_transfer_rate = 0;
  std::uint64_t with_seeks = 0;
  std::uint64_t simulated = 0;
  std::uint64_t guaranteed = 0;  // The paper gives none for parity.
};

struct Plan {
  std::uint64_t usable_bytes = 0;
  std::uint64_t library_bytes = 0;
  std::uint64_t block_size = 0;
  Capacity whole;
  std::optional<Capacity> with_a_disk_lost;  // Empty if clips would be lost with it.
  std::uint64_t cache_bytes = 0;
  std::uint64_t memory_bytes = 0;
};

// Throws UsageError for impossible settings.
[[nodiscard]] Plan make_plan(const PlanSettings& settings);

// If every read costs a seek and the disks never idle.
[[nodiscard]] double viewers_per_disk(const PlanSettings& settings, std::uint64_t block_size);
// What the server reads ahead for one viewer.
[[nodiscard]] std::uint64_t cache_per_viewer(const PlanSettings& settings,
                                             std::uint64_t block_size);

inline constexpr std::uint64_t kMinGoodBlock = 256 << 10;
inline constexpr std::uint64_t kMaxBlock = 16 << 20;

}  // namespace stripecast::client
