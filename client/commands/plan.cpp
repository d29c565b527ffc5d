#include <fmt/format.h>

#include "client/commands/commands.hpp"
#include "client/commands/scenario_json.hpp"
#include "client/planning/cluster.hpp"
#include "media/time.hpp"
#include "support/quantity.hpp"

namespace stripecast::client {
namespace {

using scheduler::Limit;

boost::json::value capacity_to_json(const std::optional<Capacity>& capacity) {
  if (!capacity) return nullptr;
  return {{"raw_limit", capacity->by_transfer_rate},
          {"with_seeks", capacity->with_seeks},
          {"simulated", capacity->simulated},
          {"guaranteed", capacity->guaranteed},
          {"limited_by", limit_to_json(capacity->limit)}};
}

Table viewers_table(const Plan& plan, bool has_parity) {
  Table table{"Viewers", {"", "all disks", "one disk lost"}};
  const auto add_row = [&](const char* name, std::uint64_t Capacity::*figure) {
    const auto& degraded = plan.with_a_disk_lost;
    table.rows.push_back({name, std::to_string(plan.whole.*figure),
                          degraded ? std::to_string(*degraded.*figure) : "clips lost"});
  };
  add_row("raw limit: the transfer rate alone", &Capacity::by_transfer_rate);
  add_row("with the fewest seeks that the layout allows", &Capacity::with_seeks);
  add_row("simulated, playing smoothly", &Capacity::simulated);
  if (!has_parity) add_row("guaranteed by the paper's equation 1", &Capacity::guaranteed);
  return table;
}

void add_caches(const Plan& plan, Report& report) {
  Table table{"With other caches", {"--cache", "viewers", "limit"}};
  Series viewers{.name = "simulated", .colour = 1};
  Series raw{"raw limit", {}, 5, true};
  boost::json::array rows;
  for (const auto& [bytes, count, limit] : plan.caches) {
    table.rows.push_back(
        {print_size(bytes), std::to_string(count), std::string(limit ? name_of(*limit) : "-")});
    viewers.add(ratio(bytes, 1 << 20), static_cast<double>(count));
    raw.add(ratio(bytes, 1 << 20), static_cast<double>(plan.whole.by_transfer_rate));
    rows.push_back(
        {{"cache_bytes", bytes}, {"viewers", count}, {"limited_by", limit_to_json(limit)}});
  }
  report.tables.push_back(table);
  report.charts = {{"Viewers by cache", "cache, MiB", "viewers", {viewers, raw}, true}};
  report.json["caches"] = std::move(rows);
}

std::string describe_limit(const Plan& plan) {
  const CacheTrial& larger = plan.caches.back();
  if (!plan.whole.limit)
    return "Nothing binds yet at that number: popular clips come from the cache.";
  if (plan.whole.limit == Limit::kNetwork) return "The network binds.";
  if (plan.whole.limit == Limit::kDisks) return "The disks bind.";
  return fmt::format("Memory binds: with a cache of {} it would be {}.",
                     print_size(larger.cache_bytes), larger.viewers);
}

std::vector<std::string> findings_of(const PlanSettings& settings, const Plan& plan,
                                     double network) {
  const Scenario& scenario = settings.scenario;
  std::vector findings{
      fmt::format("This server holds about {}{}. {} The viewers take {:.2f} Gb/s of network.",
                  print_count(plan.whole.simulated, "viewer"),
                  plan.with_a_disk_lost
                      ? fmt::format(", or {} with one disk lost", plan.with_a_disk_lost->simulated)
                      : ", but with one copy a lost disk takes part of nearly every clip with it",
                  describe_limit(plan), network / 1e9)};
  std::string method = "The simulation runs the server's own engine";
  if (plan.scale > 1) method += fmt::format(" on an array {:.3g} times smaller", plan.scale);
  method += ", and leaves out the processor.";
  if (scenario.workload.avoids_repeats)
    method += " Popular clips would come from the cache and add to the figure; see --zipf.";
  if (!scenario.redundancy.has_parity()) method += " The guarantee holds for any requests at all.";
  findings.push_back(method);
  return findings;
}

void add_cluster(const PlanSettings& settings, const Plan& node, Report& report) {
  const std::size_t disks = settings.scenario.disks().size();
  const ClusterPlan plan = make_cluster_plan(settings, node);
  const auto gigabits = [](double bits) { return fmt::format("{:.1f} Gb/s", bits / 1e9); };
  const auto node_limit = node.with_a_disk_lost.value_or(node.whole).limit;
  const std::string_view limit =
      name_of(plan.is_network_bound ? Limit::kNetwork : node_limit.value_or(Limit::kDisks));
  report.tables.push_back(
      {fmt::format("A cluster for {} viewers, calculated", *settings.cluster.viewers),
       {},
       {{fmt::format("viewers a node, limited by its {}", limit),
         std::to_string(plan.viewers_per_node)},
        {fmt::format("nodes, {} of them spare", plan.spares), std::to_string(plan.nodes)},
        {"disks", std::to_string(plan.nodes * disks)},
        {"proxies, one of them spare", std::to_string(plan.proxies)},
        {"traffic to the viewers", gigabits(plan.bits_per_second)},
        {fmt::format("held, of {} clips", plan.clips),
         fmt::format("{:.0f} %", 100 * plan.held_share)},
        {"traffic from the store", gigabits(plan.store_bits_per_second)},
        {"and for each node with empty disks", gigabits(plan.refill_bits_per_second)},
        {"requests a second to the store", fmt::format("{:.0f}", plan.store_requests_per_second)},
        {"and after each add or rm", std::to_string(plan.requests_per_change)}}});
  report.findings.push_back(fmt::format(
      "{} viewers need {} such nodes. The traffic from the store is for nodes that hold the most "
      "popular clips, by Zipf {:g}; evicting by recency misses somewhat more.",
      *settings.cluster.viewers, plan.nodes, settings.cluster.zipf));
  report.json["cluster"] = {{"viewers", *settings.cluster.viewers},
                            {"viewers_per_node", plan.viewers_per_node},
                            {"limited_by", limit},
                            {"nodes", plan.nodes},
                            {"spare_nodes", plan.spares},
                            {"disks", plan.nodes * disks},
                            {"proxies", plan.proxies},
                            {"clips", plan.clips},
                            {"held_share", plan.held_share},
                            {"bits_per_second", plan.bits_per_second},
                            {"store_bits_per_second", plan.store_bits_per_second},
                            {"refill_bits_per_second", plan.refill_bits_per_second},
                            {"store_requests_per_second", plan.store_requests_per_second},
                            {"store_requests_per_change", plan.requests_per_change}};
}

}  // namespace

Report run_plan_command(const PlanSettings& settings) {
  const Plan plan = make_plan(settings);
  const Scenario& scenario = settings.scenario;
  const double network = static_cast<double>(plan.whole.simulated) * scenario.bits_per_second;
  Report report{.title = "Plan",
                .settings = fmt::format("{}; {} on each disk; {}. It has {}, and {}.",
                                        describe_disks(scenario), print_size(settings.disk_bytes),
                                        describe(plan.setup), describe_clips(scenario),
                                        describe(scenario.workload, false)),
                .tables = {viewers_table(plan, scenario.redundancy.has_parity()),
                           {"Space and memory",
                            {},
                            {{"usable space", print_size(plan.usable_bytes)},
                             {"library", print_size(plan.library_bytes)},
                             {"--cache", print_size(plan.setup.engine.cache_bytes)},
                             {"memory in all", print_size(plan.memory_bytes)}}}},
                .findings = findings_of(settings, plan, network),
                .json = setup_to_json(plan.setup),
                .figure_keys = {"viewers_simulated", "viewers_with_a_disk_lost_simulated",
                                "viewers_limited_by"}};
  report.json.insert({{"disks", scenario.disks().size()},
                      {"viewers", capacity_to_json(plan.whole)},
                      {"viewers_with_a_disk_lost", capacity_to_json(plan.with_a_disk_lost)},
                      {"usable_bytes", plan.usable_bytes},
                      {"library_bytes", plan.library_bytes},
                      {"memory_bytes", plan.memory_bytes},
                      {"network_bits_per_second", network},
                      {"scale", plan.scale}});
  add_caches(plan, report);

  constexpr double kCommonNetwork = 10e9;
  if (!scenario.network_bits_per_second && !settings.cluster.viewers && network > kCommonNetwork) {
    report.warning = fmt::format(
        "these viewers take {:.0f} Gb/s of network, and the processor to fill it; give the "
        "server's own with --network",
        network / 1e9);
  }
  if (settings.cluster.viewers) add_cluster(settings, plan, report);
  return report;
}

}  // namespace stripecast::client
