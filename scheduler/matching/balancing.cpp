#include "scheduler/matching/balancing.hpp"

#include <algorithm>
#include <cassert>

namespace stripecast::scheduler {
namespace {

// Up to this many reads a disk, the heuristic almost always needs only three; beyond, it decays.
constexpr double kMaxSubBatchPerDisk = 2.57;

void place_by_least_degree(std::span<const WantedRead> reads, std::size_t disks,
                           std::span<std::optional<DiskId>> matching) {
  std::vector<std::vector<std::size_t>> reads_of(disks);
  for (std::size_t read = 0; read < reads.size(); ++read) {
    for (const DiskId disk : reads[read].replicas) reads_of[index_of(disk)].push_back(read);
  }
  // A disk is filed anew whenever its degree falls; its older entries are then skipped.
  std::vector<std::size_t> degrees(disks);
  std::vector<std::vector<std::size_t>> disks_by_degree(reads.size() + 1);
  for (std::size_t disk = 0; disk < disks; ++disk) {
    disks_by_degree[degrees[disk] = reads_of[disk].size()].push_back(disk);
  }
  for (std::size_t minimum = 1; minimum < disks_by_degree.size();) {
    if (minimum == 0 || disks_by_degree[minimum].empty()) {
      ++minimum;
      continue;
    }
    const std::size_t disk = disks_by_degree[minimum].back();
    disks_by_degree[minimum].pop_back();
    if (degrees[disk] != minimum) continue;
    for (const std::size_t read : reads_of[disk]) {
      if (matching[read]) continue;
      matching[read] = disk_at(disk);
      for (const DiskId replica : reads[read].replicas) {
        const std::size_t degree = --degrees[index_of(replica)];
        disks_by_degree[degree].push_back(index_of(replica));
        minimum = std::min(minimum, degree);
      }
    }
  }
}

}  // namespace

Matching balance_by_flow(std::span<const WantedRead> reads, std::size_t disks) {
  assert(std::ranges::none_of(reads, [](const WantedRead& read) { return read.replicas.empty(); }));
  Matching matching(reads.size());
  for (auto load = static_cast<int>((reads.size() + disks - 1) / disks);
       std::ranges::find(matching, std::optional<DiskId>()) != matching.end(); ++load) {
    matching = match_reads(reads, std::vector(disks, load), matching);
  }
  return matching;
}

Matching balance_greedily(std::span<const WantedRead> reads, std::size_t disks) {
  std::vector<int> loads(disks);
  Matching matching;
  for (const WantedRead& read : reads) {
    const DiskId shortest = std::ranges::min(
        read.replicas, {}, [&loads](DiskId disk) { return loads[index_of(disk)]; });
    ++loads[index_of(shortest)];
    matching.emplace_back(shortest);
  }
  return matching;
}

Matching balance_by_least_degree(std::span<const WantedRead> reads, std::size_t disks) {
  const auto largest = static_cast<std::size_t>(kMaxSubBatchPerDisk * static_cast<double>(disks));
  Matching matching(reads.size());
  for (std::size_t first = 0; first < reads.size(); first += largest) {
    const std::size_t size = std::min(largest, reads.size() - first);
    place_by_least_degree(reads.subspan(first, size), disks,
                          std::span(matching).subspan(first, size));
  }
  return matching;
}

int maximum_load(const Matching& matching, std::size_t disks) {
  std::vector<int> loads(disks);
  for (const auto& disk : matching) ++loads[index_of(disk.value())];
  return std::ranges::max(loads);
}

}  // namespace stripecast::scheduler
