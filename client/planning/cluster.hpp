#pragma once

#include "client/planning/plan.hpp"

namespace stripecast::client {

// All of it is calculated; only what one node's disks hold is simulated.
struct ClusterPlan {
  std::uint64_t viewers_per_node = 0;
  bool is_network_bound = false;
  std::uint64_t nodes = 0;  // With the spares.
  std::uint64_t spares = 0;
  std::uint64_t proxies = 0;
  std::uint64_t clips = 0;
  double held_share = 0;  // Of the library's clips.
  double miss_share = 0;  // Of the views.
  double bits_per_second = 0;
  double store_bits_per_second = 0;
  double store_requests_per_second = 0;
  double refill_bits_per_second = 0;  // For a full node whose disks are empty.
  std::uint64_t requests_per_change = 0;
};

// `node` is the plan for the same settings. Throws UsageError if a node holds nobody.
[[nodiscard]] ClusterPlan make_cluster_plan(const PlanSettings& settings, const Plan& node);

}  // namespace stripecast::client
