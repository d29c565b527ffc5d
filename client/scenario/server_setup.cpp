#include "client/scenario/server_setup.hpp"

#include <fmt/format.h>

#include "support/quantity.hpp"

namespace stripecast::client {
namespace {

void set_up_rounds(const Scenario& scenario, std::uint32_t block_size, ServerSetup& setup) {
  // A block must also be sent within its round, or its viewer asks too late for the next.
  constexpr double kUsedShareOfRound = 0.95;
  const double round = 8.0 * block_size / scenario.bits_per_second;
  const storage::Redundancy redundancy = scenario.redundancy;
  double slowest_read = 0;
  for (const DiskKind& kind : scenario.disk_kinds) {
    slowest_read = std::max(slowest_read, redundancy.needed * kind.speed.seek_seconds +
                                              block_size / kind.speed.bytes_per_second);
  }
  setup.library.block_size = block_size;
  setup.library.extent_blocks = 1;
  setup.engine.round = scenario.round.value_or(
      std::chrono::floor<media::MediaTime>(std::chrono::duration<double>(round)));
  setup.engine.disk_budget = scenario.disk_budget.value_or(
      static_cast<int>(std::clamp(kUsedShareOfRound * round / slowest_read, 1.0, 1e6)));
}

void set_up_paper_policy(const Scenario& scenario, ServerSetup& setup) {
  // A viewer waits two or three rounds for its first picture.
  constexpr double kMaxRoundSeconds = 3;
  std::uint32_t best_size = storage::kChunkSize;
  double most = 0;
  for (std::uint32_t size = storage::kChunkSize; size <= storage::kMaxBlockSize;
       size += storage::kChunkSize) {
    if (8.0 * size > kMaxRoundSeconds * scenario.bits_per_second) break;
    set_up_rounds(scenario, size, setup);
    const double viewers = viewers_in_a_round(scenario, setup);
    if (viewers > most) std::tie(most, best_size) = std::pair(viewers, size);
  }
  set_up_rounds(scenario, static_cast<std::uint32_t>(scenario.block_size.value_or(best_size)),
                setup);

  const auto round = std::chrono::floor<ViewerBehaviour::Time>(*setup.engine.round);
  setup.behaviour.round = round;
  setup.behaviour.start_buffer = ViewerBehaviour::Time(1);
  setup.behaviour.max_buffer = std::max(setup.behaviour.max_buffer, 3 * round);
}

}  // namespace

ServerSetup set_up(const Scenario& scenario) {
  using scheduler::Layout;
  const std::vector<storage::DiskSpeed> disks = scenario.disks();
  const bool is_lockstep = scenario.policy == scheduler::PolicyKind::kLockstep;
  ServerSetup setup{.library = {.redundancy = scenario.redundancy,
                                .layout = scenario.layout.value_or(is_lockstep ? Layout::kRoundRobin
                                                                               : Layout::kRandom),
                                .seed = scenario.workload.seed},
                    .engine = {.policy = scenario.policy,
                               .round = scenario.round,
                               .disk_budget = scenario.disk_budget,
                               .is_greedy = scenario.is_greedy},
                    .behaviour = scenario.workload.behaviour};
  storage::LibrarySettings& library = setup.library;
  library.block_size = static_cast<std::uint32_t>(scenario.block_size.value_or(library.block_size));
  library.extent_blocks = scenario.extent_size
                              ? storage::to_extent_blocks(*scenario.extent_size, library.block_size)
                              : choose_extent_blocks(disks, library);
  setup.engine.cache_bytes =
      scenario.cache_bytes.value_or(storage::usual_cache_bytes(library, disks.size()));
  if (!reads_ahead(scenario.policy)) set_up_paper_policy(scenario, setup);
  return setup;
}

double viewers_in_a_round(const Scenario& scenario, const ServerSetup& setup) {
  std::size_t disks = 0;
  for (const DiskKind& kind : scenario.disk_kinds) disks += kind.count;
  const std::uint64_t blocks =
      setup.engine.cache_bytes / stripe_size(setup.library.block_size, scenario.redundancy);
  return static_cast<double>(std::min(disks * setup.engine.disk_budget.value(), blocks));
}

std::string describe(const ServerSetup& setup) {
  std::string text =
      fmt::format("policy {}{}, layout {}, blocks of {}", name_of(setup.engine.policy),
                  setup.engine.is_greedy ? " (greedy)" : "", name_of(setup.library.layout),
                  print_size(setup.library.block_size));
  if (setup.library.extent_length() > 1)
    text += " in extents of " + print_size(setup.extent_size());
  if (setup.engine.round && setup.engine.disk_budget) {
    text += fmt::format(", {} from a disk in each round of {:.3g} s", *setup.engine.disk_budget,
                        media::to_seconds(*setup.engine.round));
  }
  return text + ", a cache of " + print_size(setup.engine.cache_bytes);
}

}  // namespace stripecast::client
