#include "scheduler/matching/matching.hpp"

#include <algorithm>
#include <array>
#include <cassert>
#include <map>
#include <ranges>
#include <utility>

#include "scheduler/matching/flow_network.hpp"

namespace stripecast::scheduler {
namespace {

// Rounding can waste what a flow found, and another try often gets it.
constexpr int kMaxFlowsPerTier = 3;
constexpr int kMaxFailedChains = 8;
constexpr std::size_t kMaxChainSearch = 64;
// A read may first go only to replicas that cost little more than its cheapest, in percent of that.
// So the least disk time is wasted, much as a min-cost flow would have it.
constexpr int kAnyPrice = 10'000;
constexpr std::array kPriceLimits{108, 120, 140, kAnyPrice};

class Matcher {
 public:
  Matcher(std::span<const WantedRead> reads, std::span<const int> capacities)
      : reads_(reads), spare_(capacities.begin(), capacities.end()), is_closed_(capacities.size()) {
    assert(std::ranges::is_sorted(reads, {}, &WantedRead::tier));
    states_.reserve(reads.size());
    options_.reserve(2 * reads.size());
    for (const WantedRead& read : reads) {
      states_.push_back({static_cast<int>(options_.size()), read.needed});
      const int cheapest = read.costs.empty() ? 1 : std::ranges::min(read.costs);
      for (std::size_t replica = 0; replica < read.replicas.size(); ++replica) {
        const int cost = read.costs.empty() ? 1 : read.costs[replica];
        options_.push_back(
            {static_cast<int>(read.replicas[replica]), cost,
             static_cast<std::int16_t>(
                 cost == cheapest ? 100 : std::min(kAnyPrice, 100 * cost / cheapest))});
        highest_price_ = std::max<int>(highest_price_, options_.back().price);
        highest_cost_ = std::max(highest_cost_, cost);
        lowest_cost_ = std::min(lowest_cost_, cost);
      }
    }
  }

  void start_from(const Matching& start) {
    auto entry = start.begin();
    for (std::size_t read = 0; entry != start.end(); entry += reads_[read++].needed) {
      for (Option& option : options_of(read)) {
        if (std::count(entry, entry + reads_[read].needed, disk_at(option.disk)) > 0)
          take(read, option);
      }
    }
  }

  void place_greedily(std::size_t first, std::size_t end) {
    const auto merit = [this](const Option& option) {
      return std::pair(-option.cost, spare_[option.disk]);
    };
    for (std::size_t read = first; read < end; ++read) {
      while (states_[read].lacks > 0) {
        Option* best = nullptr;
        for (Option& option : options_of(read)) {
          if (option.is_taken || option.cost > spare_[option.disk] || option.price > price_limit_)
            continue;
          if (best == nullptr || merit(option) > merit(*best)) best = &option;
        }
        if (best == nullptr) break;
        take(read, *best);
      }
    }
  }

  void place_tier(std::size_t first, std::size_t end) {
    for (const int limit : kPriceLimits) {
      price_limit_ = limit;
      place_greedily(first, end);
      for (int flows = 0; flows < kMaxFlowsPerTier && has_hope(first, end); ++flows) {
        if (!augment(first, end)) break;
        place_greedily(first, end);
      }
      if (lowest_cost_ < highest_cost_) fill_gaps(first, end);
      if (limit >= highest_price_) return;
    }
  }

  [[nodiscard]] Matching matching() {
    assert(std::ranges::none_of(spare_, [](int left) { return left < 0; }) &&
           "a disk is overbooked");
    Matching result;
    result.reserve(reads_.size());
    for (std::size_t read = 0; read < reads_.size(); ++read) {
      for (const Option& option : options_of(read)) {
        if (option.is_taken) result.emplace_back(disk_at(option.disk));
      }
      result.resize(result.size() + states_[read].lacks);
    }
    return result;
  }

  [[nodiscard]] std::size_t reads_moved() const {
    return std::ranges::count(states_, true, &State::is_moved);
  }

 private:
  static constexpr int kFirstDiskNode = 2;

  struct Option {
    int disk = 0;
    int cost = 1;
    std::int16_t price = 0;
    bool is_taken = false;
  };
  struct State {
    int first_option = 0;
    int lacks = 0;
    bool is_moved = false;
  };
  // A read takes an option, and gives up another unless it lacked one.
  struct Move {
    std::size_t read = 0;
    Option* to = nullptr;
    Option* from = nullptr;
  };
  struct Arc {
    std::size_t read = 0;
    Option* option = nullptr;
    int number = 0;
    Option* from = nullptr;  // Set if the arc is a whole move, from disk to disk.
  };

  [[nodiscard]] std::span<Option> options_of(std::size_t read) {
    return std::span(options_).subspan(states_[read].first_option, reads_[read].replicas.size());
  }

  void take(std::size_t read, Option& option) {
    option.is_taken = true;
    spare_[option.disk] -= option.cost;
    --states_[read].lacks;
  }

  void give_up(std::size_t read, Option& option) {
    option.is_taken = false;
    spare_[option.disk] += option.cost;
    ++states_[read].lacks;
  }

  [[nodiscard]] bool is_open(const Option& option) const {
    return !option.is_taken && !is_closed_[option.disk] && option.price <= price_limit_;
  }

  [[nodiscard]] bool has_hope(std::size_t first, std::size_t end) {
    for (std::size_t read = first; read < end; ++read) {
      if (states_[read].lacks > 0 &&
          std::ranges::any_of(options_of(read),
                              [this](const Option& each) { return is_open(each); })) {
        return std::ranges::any_of(spare_, [](int left) { return left > 0; });
      }
    }
    return false;
  }

  // The network of what can still change:
  //
  //   source -> new read -> each of its disks -> sink (the disk's spare capacity)
  //   disk -> read placed on it -> each of its other disks
  //
  // No arc leads back to the source, so flow can move a placed read but cannot displace it. Returns
  // whether anything has changed.
  bool augment(std::size_t first, std::size_t end) {
    FlowNetwork network;
    network.add_nodes(static_cast<int>(spare_.size()));
    for (int disk = 0; disk < std::ssize(spare_); ++disk) {
      if (spare_[disk] > 0 && !is_closed_[disk])
        network.add_arc(kFirstDiskNode + disk, FlowNetwork::kSink, spare_[disk]);
    }
    std::vector<Arc> arcs;
    for (std::size_t read = 0; read < reads_.size(); ++read) {
      add_read(read, read >= first && read < end ? states_[read].lacks : 0, network, arcs);
    }
    const FlowNetwork::Flow flow = network.maximum_flow();
    for (std::size_t disk = 0; disk < spare_.size() && price_limit_ >= highest_price_; ++disk) {
      is_closed_[disk] = is_closed_[disk] || flow.is_cut_off[kFirstDiskNode + disk];
    }
    std::erase_if(
        arcs, [&flow](const Arc& arc) { return 2 * flow.by_arc[arc.number] < arc.option->cost; });
    return carry_out(round(arcs, first, end));
  }

  // Rounding leaves gaps, each too small for a read. A short chain of moves, in which each read
  // pushes out one that is large enough, often ends in one of them.
  void fill_gaps(std::size_t first, std::size_t end) {
    if (std::ranges::max(spare_) <= 0) return;
    int failures = 0;
    for (std::size_t read = first; read < end && failures < kMaxFailedChains; ++read) {
      if (states_[read].lacks == 0) continue;
      if (escapes_.empty()) escapes_ = list_escapes();
      const std::vector<Move> chain = find_chain(read);
      if (chain.empty() || !carry_out(chain)) ++failures;
    }
  }

  // By disk, the moves that would take a read off it.
  [[nodiscard]] std::vector<std::vector<Move>> list_escapes() {
    std::vector<std::vector<Move>> escapes(spare_.size());
    for (std::size_t read = 0; read < reads_.size(); ++read) {
      for (Option& from : options_of(read)) {
        for (Option& to : options_of(read)) {
          if (&to != &from) escapes[from.disk].push_back({read, &to, &from});
        }
      }
    }
    return escapes;
  }

  // Follows first the chain that leaves the least to be pushed out.
  [[nodiscard]] std::vector<Move> find_chain(std::size_t read) {
    std::multimap<int, Move> frontier;
    std::map<int, Move> reached;  // By disk.
    const auto offer = [&](const Move& move) {
      if (!move.to->is_taken && move.to->price <= price_limit_)
        frontier.emplace(move.to->cost - spare_[move.to->disk], move);
    };
    for (Option& option : options_of(read)) offer({read, &option});
    while (!frontier.empty() && reached.size() < kMaxChainSearch) {
      const auto [excess, move] = *frontier.begin();
      frontier.erase(frontier.begin());
      if (!reached.emplace(move.to->disk, move).second) continue;
      if (excess <= 0) {
        std::vector<Move> chain{move};
        while (chain.back().from != nullptr) chain.push_back(reached.at(chain.back().from->disk));
        return chain;
      }
      for (const Move& escape : escapes_[move.to->disk]) {
        if (escape.from->is_taken && escape.from->cost >= excess && escape.read != read &&
            !reached.contains(escape.to->disk))
          offer(escape);
      }
    }
    return {};
  }

  void add_read(std::size_t read, int wants, FlowNetwork& network, std::vector<Arc>& arcs) {
    const std::span<Option> options = options_of(read);
    if (wants == 0 && states_[read].lacks == reads_[read].needed) return;
    if (std::ranges::none_of(options, [this](const Option& each) { return is_open(each); })) return;

    // Nearly all reads are like this. Without nodes for them, the network is hardly more than its
    // disks.
    if (wants == 0 && options.size() == 2) {
      Option& from = options[options[0].is_taken ? 0 : 1];
      Option& to = options[options[0].is_taken ? 1 : 0];
      arcs.push_back(
          {read, &to,
           network.add_arc(kFirstDiskNode + from.disk, kFirstDiskNode + to.disk, from.cost),
           &from});
      return;
    }
    const int node = network.add_nodes(1);
    if (wants > 0)
      network.add_arc(FlowNetwork::kSource, node,
                      wants * std::ranges::max(options, {}, &Option::cost).cost);
    for (Option& option : options) {
      const int disk = kFirstDiskNode + option.disk;
      if (option.is_taken)
        arcs.push_back({read, &option, network.add_arc(disk, node, option.cost)});
      if (is_open(option))
        arcs.push_back({read, &option, network.add_arc(node, disk, option.cost)});
    }
  }

  // `arcs` are those that are at least half full, in order of read.
  [[nodiscard]] std::vector<Move> round(std::span<const Arc> arcs, std::size_t first,
                                        std::size_t end) const {
    std::vector<Move> moves;
    while (!arcs.empty()) {
      const std::size_t read = arcs.front().read;
      std::vector<Option*> left;
      std::vector<Option*> entered;
      for (; !arcs.empty() && arcs.front().read == read; arcs = arcs.subspan(1)) {
        if (arcs.front().from != nullptr) left.push_back(arcs.front().from);
        (arcs.front().option->is_taken ? left : entered).push_back(arcs.front().option);
      }
      if (read >= first && read < end) left.resize(left.size() + states_[read].lacks);
      for (std::size_t move = 0; move < std::min(left.size(), entered.size()); ++move) {
        moves.push_back({read, entered[move], left[move]});
      }
    }
    return moves;
  }

  // Takes back those that overbook a disk, the least urgent first. Returns whether any stands.
  bool carry_out(std::span<const Move> moves) {
    for (const Move& move : moves) {
      if (move.from != nullptr) give_up(move.read, *move.from);
      take(move.read, *move.to);
    }
    for (bool has_undone = true; std::exchange(has_undone, false);) {
      for (const Move& move : std::views::reverse(moves)) {
        if (!move.to->is_taken || spare_[move.to->disk] >= 0) continue;
        give_up(move.read, *move.to);
        if (move.from != nullptr) take(move.read, *move.from);
        has_undone = true;
      }
    }
    for (const Move& move : moves) states_[move.read].is_moved |= move.to->is_taken;
    return std::ranges::any_of(moves, [](const Move& move) { return move.to->is_taken; });
  }

  std::span<const WantedRead> reads_;
  std::vector<Option> options_;
  std::vector<State> states_;
  std::vector<int> spare_;
  std::vector<bool> is_closed_;  // No flow can make room on the disk.
  std::vector<std::vector<Move>> escapes_;
  int price_limit_ = kAnyPrice;
  int highest_price_ = 0;
  int lowest_cost_ = INT32_MAX;
  int highest_cost_ = 0;
};

}  // namespace

Matching match_reads(std::span<const WantedRead> reads, std::span<const int> capacities,
                     const Matching& start) {
  return match_by_flow(reads, capacities, start).matching;
}

FlowMatching match_by_flow(std::span<const WantedRead> reads, std::span<const int> capacities,
                           const Matching& start) {
  Matcher matcher(reads, capacities);
  matcher.start_from(start);
  for (std::size_t first = 0, end = 0; first < reads.size(); first = end) {
    while (end < reads.size() && reads[end].tier == reads[first].tier) ++end;
    matcher.place_tier(first, end);
  }
  return {matcher.matching(), matcher.reads_moved()};
}

Matching match_greedily(std::span<const WantedRead> reads, std::span<const int> capacities) {
  Matcher matcher(reads, capacities);
  matcher.place_greedily(0, reads.size());
  return matcher.matching();
}

MinimumCut find_minimum_cut(std::span<const WantedRead> reads, const Matching& matching,
                            std::size_t disks, int tier) {
  MinimumCut cut;
  std::vector<bool> has_read(reads.size());
  std::vector<std::vector<std::size_t>> placed_on(disks);
  const auto reach = [&](std::size_t read) {
    if (!has_read[read]) cut.reads.push_back(read);
    has_read[read] = true;
  };
  auto entry = matching.begin();
  for (std::size_t read = 0; read < reads.size() && reads[read].tier <= tier; ++read) {
    for (const auto end = entry + reads[read].needed; entry != end; ++entry) {
      if (*entry) {
        placed_on[index_of(**entry)].push_back(read);
      } else {
        reach(read);
      }
    }
  }
  std::vector<bool> has_disk(disks);
  for (std::size_t next = 0; next < cut.reads.size();) {
    const std::size_t read = cut.reads[next++];
    for (const DiskId disk : reads[read].replicas) {
      const std::vector<std::size_t>& placed = placed_on[index_of(disk)];
      if (has_disk[index_of(disk)] || std::ranges::binary_search(placed, read)) continue;
      has_disk[index_of(disk)] = true;
      cut.disks.push_back(disk);
      std::ranges::for_each(placed, reach);
    }
  }
  std::ranges::sort(cut.disks);
  return cut;
}

}  // namespace stripecast::scheduler
