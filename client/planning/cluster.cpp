#include "client/planning/cluster.hpp"

#include <algorithm>
#include <cmath>

#include "media/time.hpp"
#include "storage/origin/catalog_sync.hpp"
#include "support/error.hpp"

namespace stripecast::client {
namespace {

constexpr double kUsableNetwork = 0.8;
constexpr double kSpareShare = 0.05;
constexpr double kKeysPerPage = 1000;

std::uint64_t rounded_up(double number) { return static_cast<std::uint64_t>(std::ceil(number)); }

// The sum of rank^-zipf over the first `clips`, by its integral.
double weight_of(double clips, double zipf) {
  const auto integral = [zipf](double rank) {
    return std::abs(zipf - 1) < 1e-9 ? std::log(rank) : std::pow(rank, 1 - zipf) / (1 - zipf);
  };
  return integral(clips + 0.5) - integral(0.5);
}

}  // namespace

ClusterPlan make_cluster_plan(const PlanSettings& settings, const Plan& node) {
  const ClusterSettings& cluster = settings.cluster;
  const auto viewers = static_cast<double>(cluster.viewers.value());
  const double connection = kUsableNetwork * cluster.network_bits_per_second;
  const auto by_network =
      static_cast<std::uint64_t>(connection / settings.scenario.bits_per_second);
  const std::uint64_t by_disks = node.with_a_disk_lost.value_or(node.whole).simulated;

  ClusterPlan plan{.viewers_per_node = std::min(by_network, by_disks),
                   .is_network_bound = by_network < by_disks};
  require_usage(plan.viewers_per_node > 0, "such a node cannot hold even one viewer");
  const std::uint64_t working = rounded_up(viewers / static_cast<double>(plan.viewers_per_node));
  plan.spares = rounded_up(kSpareShare * static_cast<double>(working));
  plan.nodes = working + plan.spares;
  plan.bits_per_second = viewers * settings.scenario.bits_per_second;
  plan.proxies = rounded_up(plan.bits_per_second / connection) + 1;

  const double clip_bytes =
      settings.scenario.bits_per_second / 8 * media::to_seconds(settings.scenario.clip_length);
  const double clips = std::ceil(
      static_cast<double>(settings.library_bytes.value_or(node.usable_bytes)) / clip_bytes);
  plan.clips = rounded_up(clips);
  // A clip with more viewers than one node holds is on several. That is at most one more clip a
  // node.
  const double held = std::clamp(
      static_cast<double>(working) * (static_cast<double>(node.usable_bytes) / clip_bytes - 1), 0.0,
      clips);
  plan.held_share = held / clips;
  plan.miss_share = 1 - weight_of(held, cluster.zipf) / weight_of(clips, cluster.zipf);
  plan.store_bits_per_second = plan.miss_share * plan.bits_per_second;
  // Each node also asks once a second which clips have changed, and lists all now and then.
  plan.store_requests_per_second =
      plan.store_bits_per_second / 8 / static_cast<double>(node.setup.library.block_size) +
      static_cast<double>(plan.nodes) *
          (1 + std::ceil(clips / kKeysPerPage) /
                   media::to_seconds(storage::CatalogSync::kListingInterval));
  plan.refill_bits_per_second =
      static_cast<double>(plan.viewers_per_node) * settings.scenario.bits_per_second;
  plan.requests_per_change = plan.nodes;
  return plan;
}

}  // namespace stripecast::client
