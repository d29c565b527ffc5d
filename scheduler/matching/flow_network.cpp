#include "scheduler/matching/flow_network.hpp"

#include <lemon/preflow.h>
#include <lemon/static_graph.h>

#include <numeric>
#include <utility>

namespace stripecast::scheduler {

FlowNetwork::Flow FlowNetwork::maximum_flow() const {
  using Graph = lemon::StaticDigraph;

  // StaticDigraph needs the arcs in order of the node that they leave.
  std::vector<int> next_place(nodes_ + 1);
  for (const Arc& arc : arcs_) ++next_place[arc.from + 1];
  std::partial_sum(next_place.begin(), next_place.end(), next_place.begin());
  std::vector<int> places(arcs_.size());
  std::vector<std::pair<int, int>> ends(arcs_.size());
  for (std::size_t arc = 0; arc < arcs_.size(); ++arc) {
    places[arc] = next_place[arcs_[arc].from]++;
    ends[places[arc]] = {arcs_[arc].from, arcs_[arc].to};
  }

  Graph graph;
  graph.build(nodes_, ends.begin(), ends.end());
  Graph::ArcMap<int> capacities(graph);
  for (std::size_t arc = 0; arc < arcs_.size(); ++arc) {
    capacities[Graph::arc(places[arc])] = arcs_[arc].capacity;
  }
  lemon::Preflow<Graph> preflow(graph, capacities, Graph::node(kSource), Graph::node(kSink));
  preflow.run();

  Flow flow{std::vector<int>(arcs_.size()), std::vector<bool>(nodes_)};
  for (std::size_t arc = 0; arc < arcs_.size(); ++arc) {
    flow.by_arc[arc] = preflow.flow(Graph::arc(places[arc]));
  }
  for (int node = 0; node < nodes_; ++node)
    flow.is_cut_off[node] = preflow.minCut(Graph::node(node));
  return flow;
}

}  // namespace stripecast::scheduler
