#include "client/planning/plan.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <future>

#include "client/planning/guarantee.hpp"
#include "client/simulation/simulation.hpp"
#include "media/time.hpp"
#include "support/error.hpp"
#include "support/progress_bar.hpp"
#include "support/quantity.hpp"

namespace stripecast::client {
namespace {

constexpr double kReadAheadSeconds = 6;
constexpr std::uint64_t kFixedMemory = 100'000'000;
constexpr std::uint64_t kMemoryPerViewer = 100'000;

double seconds_of_video(const PlanSettings& settings, std::uint64_t bytes) {
  return static_cast<double>(bytes) * 8 / settings.bits_per_second;
}

double seconds_to_read(const PlanSettings& settings, std::uint64_t bytes) {
  return settings.needed * media::to_seconds(settings.seek) +
         ratio(bytes, settings.disk_bytes_per_second);
}

// Larger blocks waste less on seeks, but take more memory and read further past where viewers stop.
std::uint64_t good_block_size(const PlanSettings& settings) {
  constexpr double kTolerableSeekShare = 0.1;
  constexpr double kMaxBlockSeconds = 10;
  std::uint64_t size = kMinGoodBlock;
  while (size < kMaxBlock && seconds_of_video(settings, 2 * size) <= kMaxBlockSeconds &&
         settings.needed * media::to_seconds(settings.seek) >
             kTolerableSeekShare * seconds_to_read(settings, size)) {
    size *= 2;
  }
  return size;
}

// The share of the disks' time that the policy `deadline` turns into video with no hiccup. It
// hardly depends on the array's size, so a large or fast one is simulated smaller.
double simulated_efficiency(const PlanSettings& settings, double per_disk, bool loses_a_disk) {
  constexpr std::size_t kMaxDisks = 24;
  constexpr double kMaxBudget = 30;
  SimulationSettings simulation{
      .policy = scheduler::PolicyKind::kDeadline,
      .library = {.disks = std::min(settings.disks, std::max(kMaxDisks, settings.copies)),
                  .copies = settings.copies,
                  .clips = 1000,
                  .needed = settings.needed},
      .disk_budget =
          static_cast<int>(std::max(1.0, std::min(per_disk, kMaxBudget / settings.needed))),
      .zipf = 0,
      .max_break = 1,
      .warm_up_rounds = 90,
      .rounds = 240,
      .shares_reads = false,
      .sends_late = true,
      .seed = settings.seed};
  Random random(settings.seed);
  Placement placement = place_library(simulation.library, random);
  if (loses_a_disk) {
    for (auto& copies : placement) std::erase(copies, scheduler::DiskId{0});
  }

  const std::size_t limit =
      (simulation.library.disks - (loses_a_disk ? 1 : 0)) * simulation.disk_budget;
  std::size_t low = 0;
  for (std::size_t high = limit; low < high;) {
    simulation.viewers = (low + high + 1) / 2;
    const SimulationResult result = simulate(simulation, &placement);
    if (result.hiccups == 0 && percentile(result.startup_rounds, 95) <= 1) {
      low = simulation.viewers;
    } else {
      high = simulation.viewers - 1;
    }
  }
  return ratio(low, limit);
}

Capacity capacity_of(const PlanSettings& settings, const Plan& plan, bool loses_a_disk) {
  const std::size_t lost = loses_a_disk ? 1 : 0;
  const auto disks = static_cast<double>(settings.disks - lost);
  const double per_disk = viewers_per_disk(settings, plan.block_size);
  const auto whole = [](double viewers) { return static_cast<std::uint64_t>(viewers + 1e-9); };
  return {whole(disks * seconds_of_video(settings, settings.disk_bytes_per_second)),
          whole(disks * per_disk),
          whole(disks * per_disk * simulated_efficiency(settings, per_disk, loses_a_disk)),
          // The paper has no failures; counting every block as a copy short is the safe side.
          settings.needed > 1
              ? 0
              : guaranteed_viewers(settings.disks - lost, whole(per_disk), settings.copies - lost,
                                   (plan.library_bytes + plan.block_size - 1) / plan.block_size)};
}

void check(const PlanSettings& settings) {
  require_usage(settings.copies <= settings.disks,
                fmt::format("{0} {1} need at least {0} disks", settings.copies,
                            settings.needed > 1 ? "pieces" : "copies"));
  require_usage(settings.disk_bytes > 0 && settings.disk_bytes <= std::uint64_t{1} << 50,
                "--disk-size must be above zero and at most 1PiB");
  require_usage(settings.disk_bytes_per_second >= 1000, "--disk-speed needs a unit, as in 150MB/s");
  require_usage(settings.bits_per_second >= 1000, "--bit-rate needs a unit, as in 5Mb/s");
  require_usage(settings.library_bytes != 0U, "--library-size must be above zero");
  require_usage(
      !settings.block_size || (*settings.block_size > 0 && *settings.block_size % (64 << 10) == 0 &&
                               *settings.block_size <= kMaxBlock),
      "--block-size must be a multiple of 64KiB, up to 16MiB");
}

}  // namespace

double viewers_per_disk(const PlanSettings& settings, std::uint64_t block_size) {
  return seconds_of_video(settings, block_size) / seconds_to_read(settings, block_size);
}

std::uint64_t cache_per_viewer(const PlanSettings& settings, std::uint64_t block_size) {
  const double blocks = std::ceil(kReadAheadSeconds / seconds_of_video(settings, block_size));
  return static_cast<std::uint64_t>(std::clamp(blocks, 2.0, 16.0)) * block_size;
}

Plan make_plan(const PlanSettings& settings) {
  check(settings);
  Plan plan{
      .usable_bytes = settings.disks * settings.disk_bytes / settings.copies * settings.needed,
      .block_size = settings.block_size.value_or(good_block_size(settings))};
  plan.library_bytes = settings.library_bytes.value_or(plan.usable_bytes);
  if (settings.cluster.viewers)
    plan.library_bytes = std::min(plan.library_bytes, plan.usable_bytes);
  require_usage(
      plan.library_bytes <= plan.usable_bytes,
      fmt::format("a library of {} does not fit: with its copies it needs {:.0f} such disks",
                  print_size(plan.library_bytes),
                  std::ceil(ratio(plan.library_bytes, settings.disk_bytes) *
                            ratio(settings.copies, settings.needed))));

  ProgressBar bar;
  bar.show("simulating", "", 0);
  auto degraded = std::async(std::launch::async, [&]() -> std::optional<Capacity> {
    if (settings.copies == 1) return std::nullopt;
    return capacity_of(settings, plan, true);
  });
  const Capacity whole = capacity_of(settings, plan, false);
  bar.show("simulating", "", 0.9);
  const std::optional<Capacity> with_a_disk_lost = degraded.get();

  plan.whole = whole;
  plan.with_a_disk_lost = with_a_disk_lost;
  plan.cache_bytes =
      std::max(4 * plan.block_size, whole.simulated * cache_per_viewer(settings, plan.block_size));
  plan.memory_bytes = plan.cache_bytes + kFixedMemory + whole.simulated * kMemoryPerViewer;
  return plan;
}

}  // namespace stripecast::client
