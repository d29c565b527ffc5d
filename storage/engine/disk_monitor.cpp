#include "storage/engine/disk_monitor.hpp"

#include <spdlog/spdlog.h>

#include <algorithm>
#include <cerrno>
#include <cmath>
#include <system_error>

#include "scheduler/admission/capacity.hpp"

namespace stripecast::storage {
namespace {

using namespace std::chrono_literals;
using scheduler::Direction;
using scheduler::Duration;
using scheduler::TimePoint;

constexpr Duration kErrorLogInterval = 10s;
// Slow is this many times the median disk, and by enough for a viewer to care.
constexpr int kSlowFactor = 3;
constexpr Duration kSlowMargin = 100ms;

}  // namespace

void DiskMonitor::note_transfer(const scheduler::Transfer& transfer, int error, TimePoint now) {
  const DiskId id = transfer.copy.disk;
  Record& record = records_[id];
  const bool reads = transfer.direction == Direction::kRead;
  if (error == 0) {
    (reads ? record.stats.bytes_read : record.stats.bytes_written) += transfer.bytes.size();
  } else {
    ++record.stats.errors;
  }
  // A failed write is reported to whoever asked for it.
  if (error != 0 && reads && now >= record.quiet_until) {
    record.quiet_until = now + kErrorLogInterval;
    spdlog::warn("a read from the disk {} failed: {}", disks_[id].path().string(),
                 error == EBADMSG ? "wrong checksum" : std::generic_category().message(error));
  }
  stuck_since_.erase(id);
  judge(id);
}

void DiskMonitor::judge(DiskId disk) {
  disks_[disk].set_health(policy_.disk(disk).is_failing() ? Health::kFailing : Health::kSound);
}

std::vector<DiskId> DiskMonitor::take_hanging(TimePoint now) {
  std::vector<DiskId> hanging;
  for (const auto& [id, since] : stuck_since_) {
    if (now >= since + hang_time_) hanging.push_back(id);
  }
  for (const DiskId id : hanging) {
    stuck_since_.erase(id);
    disks_[id].set_health(Health::kHanging);
    spdlog::warn("the disk {} does not answer", disks_[id].path().string());
  }
  return hanging;
}

std::optional<TimePoint> DiskMonitor::next_hang() const {
  if (stuck_since_.empty()) return std::nullopt;
  return std::ranges::min_element(stuck_since_, {}, [](const auto& each) { return each.second; })
             ->second +
         hang_time_;
}

std::optional<Duration> DiskMonitor::block_cost(DiskId disk) const {
  const scheduler::CostModel& costs = policy_.disk(disk).costs(Direction::kRead);
  return costs.is_measured() ? std::optional(costs.cost(policy_.settings().block_size, true))
                             : std::nullopt;
}

std::vector<Disk*> DiskMonitor::known_disks() const {
  std::vector<Disk*> disks = disks_.current();
  std::erase_if(
      disks, [this](const Disk* disk) { return index_of(disk->id()) >= policy_.settings().disks; });
  return disks;
}

scheduler::Supply DiskMonitor::supply(Redundancy redundancy, std::size_t reserve_disks) const {
  using Seconds = std::chrono::duration<double>;
  const scheduler::PolicySettings& settings = policy_.settings();
  const double budget = settings.disk_budget
                            ? *settings.disk_budget / Seconds(settings.round.value_or(1s)).count()
                            : HUGE_VAL;
  std::vector<scheduler::DiskSupply> disks;
  double reads = 0;
  double seeking = 0;
  for (const Disk* disk : known_disks()) {
    const scheduler::CostModel& costs = policy_.disk(disk->id()).costs(Direction::kRead);
    const double seconds = Seconds(costs.cost(settings.block_size, true)).count();
    const double rate = disk->is_up() ? std::min(budget, 1 / seconds) : 0;
    disks.push_back({rate, static_cast<double>(disk->used_bytes())});
    reads += rate;
    // Under a budget it is reads that count, whatever their size.
    seeking += rate * (rate == budget ? 1 : costs.seek_seconds() / seconds);
  }
  const auto blocks_per_second = [&](std::size_t reserve) {
    return array_capacity(disks, static_cast<int>(redundancy.needed),
                          static_cast<int>(redundancy.pieces), reserve) /
           redundancy.needed;
  };
  return {blocks_per_second(0), blocks_per_second(reserve_disks), reads > 0 ? seeking / reads : 0};
}

std::vector<DiskStats> DiskMonitor::stats() const {
  const std::vector<Disk*> disks = known_disks();
  std::vector<Duration> costs;
  for (const Disk* disk : disks) {
    if (const auto cost = block_cost(disk->id())) costs.push_back(*cost);
  }
  std::ranges::sort(costs);
  const Duration usual = costs.empty() ? Duration() : costs[(costs.size() - 1) / 2];

  std::vector<DiskStats> all;
  for (const Disk* disk : disks) {
    const auto record = records_.find(disk->id());
    DiskStats& stats =
        all.emplace_back(record == records_.end() ? DiskStats() : record->second.stats);
    const scheduler::CostModel& model = policy_.disk(disk->id()).costs(Direction::kRead);
    stats.id = disk->id();
    stats.path = disk->path();
    stats.bytes_stored = disk->used_bytes();
    stats.busy_seconds =
        std::chrono::duration<double>(policy_.disk(disk->id()).busy_time()).count();
    stats.seek_seconds = model.seek_seconds();
    stats.bytes_per_second = model.bytes_per_second();
    if (block_cost(disk->id()) > std::max(kSlowFactor * usual, usual + kSlowMargin))
      stats.state = DiskState::kSlow;
    if (disk->health() != Health::kSound) stats.state = DiskState::kFailed;
    if (!disk->folder()) stats.state = DiskState::kMissing;
    if (!disk->access_error().empty()) stats.state = DiskState::kInaccessible;
    if (disk->role() == DiskRole::kDraining) stats.state = DiskState::kDraining;
  }
  return all;
}

}  // namespace stripecast::storage
