#include "client/scenario/scaling.hpp"

#include <cmath>

#include "client/scenario/server_setup.hpp"
#include "client/statistics.hpp"

namespace stripecast::client {
namespace {

// So that a smaller scenario does not choose otherwise.
Scenario with_choices_fixed(Scenario scenario) {
  const ServerSetup setup = set_up(scenario);
  scenario.cache_bytes = setup.engine.cache_bytes;
  if (reads_ahead(scenario.policy)) {
    scenario.block_size = setup.library.block_size;
    scenario.extent_size = setup.extent_size();
  }
  return scenario;
}

// A disk may get as slow as a hard disk, but no slower, or viewers would wait for it. And its part
// of the cache must still hold several reads.
double max_slowdown(const Scenario& scenario) {
  constexpr storage::DiskSpeed kSlowest{0.010, 50e6};
  constexpr double kMinCachePerDisk = 128 << 20;
  double slowdown = ratio(*scenario.cache_bytes, scenario.disks().size()) / kMinCachePerDisk;
  for (const DiskKind& kind : scenario.disk_kinds) {
    slowdown = std::min({slowdown, kSlowest.seek_seconds / kind.speed.seek_seconds,
                         kind.speed.bytes_per_second / kSlowest.bytes_per_second});
  }
  return std::max(1.0, slowdown);
}

std::size_t shrunk(std::size_t count, double factor) {
  return std::max<std::size_t>(1, std::llround(static_cast<double>(count) / factor));
}

double raw_viewers_less_a_disk(Scenario scenario) {
  --scenario.disk_kinds.front().count;
  return scenario.raw_viewers();
}

}  // namespace

ScaledScenario with_fewer_viewers(const Scenario& scenario, double max_viewers) {
  constexpr std::size_t kMinDisks = 4;
  // Beyond this, the work for each disk counts more than that for each viewer.
  constexpr double kMaxDisks = 64;
  const auto disks = static_cast<double>(scenario.disks().size());
  const double excess = scenario.raw_viewers() / max_viewers;
  if ((excess <= 1 && disks <= kMaxDisks) || scenario.workload.trace) return {scenario};

  Scenario small = with_choices_fixed(scenario);
  const double slowdown = std::clamp(excess, 1.0, max_slowdown(small));
  const auto fewest =
      static_cast<double>(std::max<std::size_t>(kMinDisks, scenario.redundancy.pieces + 2));
  const double thinning = std::clamp(std::max(excess / slowdown, disks / kMaxDisks), 1.0,
                                     std::max(1.0, disks / fewest));
  for (DiskKind& kind : small.disk_kinds) {
    kind.count =
        static_cast<std::size_t>(std::ceil(static_cast<double>(kind.count) / thinning - 1e-9));
    kind.speed = {kind.speed.seek_seconds * slowdown, kind.speed.bytes_per_second / slowdown};
  }

  const double factor = scenario.raw_viewers() / small.raw_viewers();
  small.cache_bytes = std::max<std::uint64_t>(shrunk(*small.cache_bytes, factor),
                                              4 * small.block_size.value_or(storage::kChunkSize));
  if (small.network_bits_per_second) *small.network_bits_per_second /= factor;
  if (small.clips) small.clips = shrunk(*small.clips, factor);
  small.workload.viewers = shrunk(small.workload.viewers, factor);
  small.workload.rate /= factor;
  return {small, factor,
          disks > 1 ? raw_viewers_less_a_disk(scenario) / raw_viewers_less_a_disk(small) : factor};
}

Scenario with_fewer_bytes(const Scenario& scenario, std::uint32_t divisor) {
  Scenario small = with_choices_fixed(scenario);
  for (DiskKind& kind : small.disk_kinds) kind.speed.bytes_per_second /= divisor;
  small.bits_per_second /= divisor;
  *small.cache_bytes /= divisor;
  if (small.network_bits_per_second) *small.network_bits_per_second /= divisor;
  if (small.block_size) {
    const std::uint64_t blocks = small.extent_size.value_or(*small.block_size) / *small.block_size;
    small.block_size =
        shrunk(*small.block_size / storage::kChunkSize, divisor) * storage::kChunkSize;
    small.extent_size = blocks * *small.block_size;
  }
  return small;
}

}  // namespace stripecast::client
