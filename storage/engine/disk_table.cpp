#include "storage/engine/disk_table.hpp"

#include <algorithm>
#include <cmath>

#include "scheduler/admission/capacity.hpp"

namespace stripecast::storage {

using scheduler::disk_at;
using scheduler::DiskCondition;
using Seconds = std::chrono::duration<double>;

DiskTable::Row& DiskTable::operator[](DiskId disk) {
  for (; rows_.size() <= index_of(disk); rows_.emplace_back()) policy_.add_disk();
  return rows_[index_of(disk)];
}

bool DiskTable::is_reachable(DiskId disk) const {
  return index_of(disk) < rows_.size() && rows_[index_of(disk)].status.is_present &&
         rows_[index_of(disk)].condition != DiskCondition::kHanging;
}

void DiskTable::count(const scheduler::Transfer& transfer, int error) {
  DiskStats& counters = (*this)[transfer.replica.disk].counters;
  const bool reads = transfer.direction == scheduler::Direction::kRead;
  if (error == 0) (reads ? counters.bytes_read : counters.bytes_written) += transfer.bytes.size();
  if (error != 0) ++counters.errors;
  // Under a budget, a read takes its share of a round however quick it is.
  const scheduler::PolicySettings& settings = policy_.settings();
  if (reads && settings.disk_budget &&
      std::exchange(rows_[index_of(transfer.replica.disk)].last_read, transfer.job) != transfer.job)
    counters.busy_seconds +=
        Seconds(settings.round.value_or(std::chrono::seconds(1))).count() / *settings.disk_budget;
}

scheduler::DiskCapacity DiskTable::capacity(Redundancy redundancy, std::size_t reserve_disks,
                                            double extent_blocks) const {
  const scheduler::PolicySettings& settings = policy_.settings();
  const double budget = settings.disk_budget
                            ? *settings.disk_budget /
                                  Seconds(settings.round.value_or(std::chrono::seconds(1))).count()
                            : HUGE_VAL;
  std::vector<scheduler::DiskThroughput> disks;
  double reads = 0;
  double seeking = 0;
  for (std::size_t index = 0; index < rows_.size(); ++index) {
    const Row& row = rows_[index];
    if (row.status.is_retired) continue;
    const auto bytes = static_cast<std::uint32_t>(extent_blocks * settings.block_size);
    const double seconds = Seconds(read_costs(index).cost(bytes, true)).count();
    const double rate = row.status.is_present && row.condition == DiskCondition::kHealthy
                            ? std::min(budget, 1 / seconds)
                            : 0;
    disks.push_back({rate, static_cast<double>(row.status.used_bytes)});
    reads += rate;
    // Under a budget it is reads that count, whatever their size.
    seeking += rate * (rate == budget ? 1 : read_costs(index).seek_seconds() / seconds);
  }
  // Of a block's time if it has a seek to itself, over that of a whole read.
  const double read_seek_share = reads > 0 ? seeking / reads : 0;
  const double block_share = read_seek_share + (1 - read_seek_share) / extent_blocks;
  const auto blocks_per_second = [&](std::size_t reserve) {
    return array_capacity(disks, static_cast<int>(redundancy.needed),
                          static_cast<int>(redundancy.pieces), reserve) /
           redundancy.needed / block_share;
  };
  const bool has_no_choice = redundancy.pieces == redundancy.needed && disks.size() > 1;
  const double usable_share =
      has_no_choice
          ? scheduler::usable_share_without_choice(reads / static_cast<double>(disks.size()))
          : 1;
  return {.blocks_per_second = blocks_per_second(0),
          .admissible_blocks_per_second = usable_share * blocks_per_second(reserve_disks),
          .seek_share = read_seek_share / block_share,
          .extent_blocks = extent_blocks};
}

std::vector<DiskStats> DiskTable::stats() const {
  std::vector<scheduler::Duration> costs;
  for (std::size_t index = 0; index < rows_.size(); ++index) {
    if (!rows_[index].status.is_retired && read_costs(index).is_measured())
      costs.push_back(policy_.block_cost(disk_at(index)));
  }
  std::ranges::sort(costs);

  std::vector<DiskStats> all;
  for (std::size_t index = 0; index < rows_.size(); ++index) {
    const Row& row = rows_[index];
    if (row.status.is_retired) continue;
    DiskStats& stats = all.emplace_back(row.counters);
    stats.id = disk_at(index);
    stats.bytes_stored = row.status.used_bytes;
    stats.busy_seconds =
        std::max(stats.busy_seconds, Seconds(policy_.disk(stats.id).busy_time()).count());
    stats.seek_seconds = read_costs(index).seek_seconds();
    stats.bytes_per_second = read_costs(index).bytes_per_second();
    if (read_costs(index).is_measured() &&
        scheduler::DiskHealth::is_slow(policy_.block_cost(stats.id), costs[(costs.size() - 1) / 2]))
      stats.state = DiskState::kSlow;
    if (row.condition != DiskCondition::kHealthy) stats.state = DiskState::kFailed;
    if (!row.status.is_present) stats.state = DiskState::kMissing;
  }
  return all;
}

const scheduler::CostModel& DiskTable::read_costs(std::size_t index) const {
  return policy_.disk(disk_at(index)).costs(scheduler::Direction::kRead);
}

}  // namespace stripecast::storage
