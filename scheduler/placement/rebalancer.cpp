#include "scheduler/placement/rebalancer.hpp"

#include <algorithm>
#include <numeric>

namespace stripecast::scheduler {

Rebalancer::Rebalancer(std::span<const DiskUsage> disks, std::uint64_t seed)
    : random_(seed), to_give_(disks.size()), unseen_(disks.size()) {
  double used = 0;
  double size = 1;
  for (const DiskUsage& disk : disks) {
    used += static_cast<double>(disk.used_bytes);
    size += static_cast<double>(disk.used_bytes + disk.free_bytes);
  }
  double wanted = 0;
  for (std::size_t index = 0; index < disks.size(); ++index) {
    const DiskUsage& disk = disks[index];
    unseen_[index] = static_cast<double>(disk.used_bytes);
    const double excess =
        unseen_[index] - static_cast<double>(disk.used_bytes + disk.free_bytes) * used / size;
    if (!disk.is_new) to_give_[index] = std::max(0.0, excess);
    if (disk.is_new && excess < 0) wanted += to_get_[disk_at(index)] = -excess;
  }
  const double offered = std::reduce(to_give_.begin(), to_give_.end());
  for (double& bytes : to_give_) bytes *= offered > wanted ? wanted / offered : 1;
  bytes_to_move_ = static_cast<std::uint64_t>(std::min(wanted, offered));
}

std::map<DiskId, DiskId> Rebalancer::moves_for(std::span<const DiskId> holders,
                                               std::uint64_t piece_bytes) {
  const auto bytes = static_cast<double>(piece_bytes);
  std::uniform_real_distribution<double> fraction;
  std::vector<std::pair<DiskId, double>> takers;
  for (const auto& [disk, wanted] : to_get_) {
    if (2 * wanted >= bytes && std::ranges::find(holders, disk) == holders.end())
      takers.emplace_back(disk, wanted);
  }
  std::vector<DiskId> givers(holders.begin(), holders.end());
  std::ranges::shuffle(givers, random_);

  std::map<DiskId, DiskId> moves;
  for (const DiskId giver : givers) {
    const std::size_t index = index_of(giver);
    if (index >= unseen_.size()) continue;
    // Selection sampling: the chance is what is left to give over what is left to see.
    const bool gives = to_give_[index] > 0 && fraction(random_) * unseen_[index] < to_give_[index];
    unseen_[index] -= bytes;
    if (!gives || takers.empty()) continue;
    double ticket = 0;
    for (const auto& taker : takers) ticket += taker.second;
    ticket *= fraction(random_);
    auto taker = takers.begin();
    while (taker + 1 != takers.end() && (ticket -= taker->second) >= 0) ++taker;
    moves[giver] = taker->first;
    to_give_[index] -= bytes;
    to_get_[taker->first] -= bytes;
    takers.erase(taker);
  }
  return moves;
}

}  // namespace stripecast::scheduler
