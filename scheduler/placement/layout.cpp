#include "scheduler/placement/layout.hpp"

#include <algorithm>
#include <cassert>
#include <numeric>

namespace stripecast::scheduler {

Striper::Striper(Layout layout, std::size_t disks, std::size_t copies, std::uint64_t seed,
                 double max_lead)
    : layout_(layout),
      copies_(copies),
      max_lead_(max_lead),
      random_(seed),
      leads_(disks),
      cycle_(disks) {
  assert(copies >= 1 && copies <= disks);
  std::iota(cycle_.begin(), cycle_.end(), 0);
  if (layout == Layout::kRandomCycles) cycle_ = shuffled(disks);
}

std::vector<DiskId> Striper::next(std::span<const std::uint64_t> free_space) {
  assert(free_space.size() == cycle_.size());
  return layout_ == Layout::kRandom ? next_at_random(free_space) : next_in_cycle(free_space);
}

std::vector<DiskId> Striper::next_at_random(std::span<const std::uint64_t> free_space) {
  const std::uint64_t total = std::reduce(free_space.begin(), free_space.end());
  if (total == 0) return {};
  const double share = static_cast<double>(copies_) / static_cast<double>(total);
  std::vector<std::uint64_t> behind(free_space.size());
  std::vector<std::uint64_t> ahead(free_space.size());
  for (std::size_t disk = 0; disk < free_space.size(); ++disk) {
    (leads_[disk] < max_lead_ ? behind : ahead)[disk] = free_space[disk];
    leads_[disk] -= share * static_cast<double>(free_space[disk]);
  }
  std::vector<DiskId> chosen;
  draw(std::move(behind), chosen);
  draw(std::move(ahead), chosen);
  for (const DiskId disk : chosen) ++leads_[index_of(disk)];
  return chosen;
}

void Striper::draw(std::vector<std::uint64_t> weights, std::vector<DiskId>& chosen) {
  std::uint64_t total = std::reduce(weights.begin(), weights.end());
  while (chosen.size() < copies_ && total > 0) {
    std::uint64_t ticket = std::uniform_int_distribution<std::uint64_t>(0, total - 1)(random_);
    std::size_t disk = 0;
    for (; ticket >= weights[disk]; ++disk) ticket -= weights[disk];
    total -= std::exchange(weights[disk], 0);
    chosen.push_back(disk_at(disk));
  }
}

std::vector<DiskId> Striper::next_in_cycle(std::span<const std::uint64_t> free_space) {
  const std::size_t disks = cycle_.size();
  const std::size_t step = extents_placed_++ % disks;
  if (starts_.empty() || (layout_ == Layout::kRandomStripes && step == 0)) {
    starts_ = shuffled(disks);
    starts_.resize(copies_);
  }
  std::vector<DiskId> chosen;
  for (const std::size_t start : starts_) {
    for (std::size_t skipped = 0; skipped < disks; ++skipped) {
      const DiskId disk = disk_at(cycle_[(start + step + skipped) % disks]);
      if (free_space[index_of(disk)] > 0 && std::ranges::find(chosen, disk) == chosen.end()) {
        chosen.push_back(disk);
        break;
      }
    }
  }
  return chosen;
}

std::vector<std::size_t> Striper::shuffled(std::size_t count) {
  std::vector<std::size_t> order(count);
  std::iota(order.begin(), order.end(), 0);
  std::ranges::shuffle(order, random_);
  return order;
}

}  // namespace stripecast::scheduler
