#include "scheduler/matching.hpp"

#include <lemon/preflow.h>
#include <lemon/static_graph.h>

#include <algorithm>
#include <cassert>
#include <numeric>
#include <utility>

namespace stripecast::scheduler {
namespace {

using Graph = lemon::StaticDigraph;

// What can still change, given the reads placed so far:
//
//   source -> new read -> each of its disks -> sink (the disk's spare capacity)
//   disk -> read placed on it -> each of its other disks
//
// No arc leads back to the source, so flow can move a placed read but cannot displace it.
class ResidualNetwork {
 public:
  // Reads from `first_new` on may be placed; earlier ones that are unplaced had their chance.
  ResidualNetwork(std::span<const WantedRead> reads, std::size_t first_new, std::size_t end_new,
                  const Matching& matching, std::span<const int> spare)
      : disk_count_(spare.size()) {
    for (std::size_t read = 0; read < reads.size(); ++read) {
      if (matching[read] || (read >= first_new && read < end_new)) members_.push_back(read);
    }
    // StaticDigraph needs the arcs in order of the node that they leave.
    std::vector<std::pair<int, int>> placed;
    for (std::size_t member = 0; member < members_.size(); ++member) {
      if (const auto disk = matching[members_[member]]) {
        placed.emplace_back(disk_node(*disk), read_node(member));
      } else {
        add_arc(kSource, read_node(member), 1);
      }
    }
    std::ranges::sort(placed);
    auto next_placed = placed.begin();
    for (std::size_t disk = 0; disk < disk_count_; ++disk) {
      const int node = disk_node(disk_at(disk));
      if (spare[disk] > 0) add_arc(node, kSink, spare[disk]);
      for (; next_placed != placed.end() && next_placed->first == node; ++next_placed) {
        add_arc(node, next_placed->second, 1);
      }
    }
    first_choice_arc_ = arcs_.size();
    for (std::size_t member = 0; member < members_.size(); ++member) {
      for (const DiskId disk : reads[members_[member]].copies) {
        if (disk != matching[members_[member]]) add_arc(read_node(member), disk_node(disk), 1);
      }
    }
  }

  void augment(Matching& matching, std::span<int> spare) const {
    Graph graph;
    graph.build(read_node(members_.size()), arcs_.begin(), arcs_.end());
    Graph::ArcMap<int> capacity(graph);
    for (std::size_t arc = 0; arc < arcs_.size(); ++arc) capacity[arc_at(arc)] = capacities_[arc];
    lemon::Preflow<Graph> preflow(graph, capacity, Graph::node(kSource), Graph::node(kSink));
    preflow.run();

    for (std::size_t arc = first_choice_arc_; arc < arcs_.size(); ++arc) {
      if (preflow.flow(arc_at(arc)) == 0) continue;
      auto& placement = matching[members_[arcs_[arc].first - read_node(0)]];
      if (placement) ++spare[index_of(*placement)];
      placement = disk_at(arcs_[arc].second - kFirstDisk);
      --spare[index_of(*placement)];
    }
  }

 private:
  static constexpr int kSource = 0;
  static constexpr int kSink = 1;
  static constexpr int kFirstDisk = 2;

  static Graph::Arc arc_at(std::size_t index) { return Graph::arc(static_cast<int>(index)); }
  static int disk_node(DiskId disk) { return kFirstDisk + static_cast<int>(disk); }
  [[nodiscard]] int read_node(std::size_t member) const {
    return kFirstDisk + static_cast<int>(disk_count_ + member);
  }

  void add_arc(int from, int to, int capacity) {
    arcs_.emplace_back(from, to);
    capacities_.push_back(capacity);
  }

  std::size_t disk_count_;
  std::vector<std::size_t> members_;  // The reads that have a node.
  std::vector<std::pair<int, int>> arcs_;
  std::vector<int> capacities_;
  std::size_t first_choice_arc_ = 0;  // Arcs from here on lead from a read to a disk.
};

}  // namespace

Matching match_reads(std::span<const WantedRead> reads, std::span<const int> capacities,
                     Matching start) {
  assert(std::ranges::is_sorted(reads, {}, &WantedRead::tier));
  Matching matching = std::move(start);
  matching.resize(reads.size());
  std::vector<int> spare(capacities.begin(), capacities.end());
  for (const auto& disk : matching) {
    if (disk) --spare[index_of(*disk)];
  }

  const auto has_room = [](int left) { return left > 0; };
  for (std::size_t first = 0; first < reads.size() && std::ranges::any_of(spare, has_room);) {
    std::size_t end = first;
    while (end < reads.size() && reads[end].tier == reads[first].tier) ++end;
    ResidualNetwork(reads, first, end, matching, spare).augment(matching, spare);
    first = end;
  }
  assert(std::ranges::none_of(spare, [](int left) { return left < 0; }) && "a disk is overbooked");
  return matching;
}

}  // namespace stripecast::scheduler
