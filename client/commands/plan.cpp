#include <fmt/format.h>

#include "client/commands/commands.hpp"
#include "client/planning/cluster.hpp"
#include "media/time.hpp"
#include "support/quantity.hpp"

namespace stripecast::client {
namespace {

boost::json::value to_json(const std::optional<Capacity>& capacity) {
  if (!capacity) return nullptr;
  return {{"raw_limit", capacity->by_transfer_rate},
          {"with_seeks", capacity->with_seeks},
          {"simulated", capacity->simulated},
          {"guaranteed", capacity->guaranteed}};
}

Table viewers_table(const Plan& plan, bool has_parity) {
  Table table{"Viewers", {"", "all disks", "one disk lost"}};
  const auto add_row = [&](const char* name, std::uint64_t Capacity::*figure) {
    const auto& degraded = plan.with_a_disk_lost;
    table.rows.push_back({name, std::to_string(plan.whole.*figure),
                          degraded ? std::to_string(*degraded.*figure) : "clips lost"});
  };
  add_row("raw limit: the transfer rate alone", &Capacity::by_transfer_rate);
  add_row(has_parity ? "with a seek for each piece" : "with a seek for each block",
          &Capacity::with_seeks);
  add_row("simulated, with no hiccup", &Capacity::simulated);
  if (!has_parity) add_row("guaranteed by the paper's equation 1", &Capacity::guaranteed);
  return table;
}

void add_block_sizes(const PlanSettings& settings, const Plan& plan, Report& report) {
  Table table{"Other block sizes", {"block", "viewers, with seeks", "cache for them"}};
  Series viewers{.name = "with a seek for each block", .colour = 1};
  Series limit{"raw limit", {}, 5, true};
  Series cache{.name = "for that many viewers"};
  for (std::uint64_t size = kMinGoodBlock; size <= kMaxBlock; size *= 2) {
    const auto count = static_cast<std::uint64_t>(static_cast<double>(settings.disks) *
                                                  viewers_per_disk(settings, size));
    const std::uint64_t bytes = count * cache_per_viewer(settings, size);
    table.rows.push_back({print_size(size), std::to_string(count), print_size(bytes)});
    const double kibibytes = ratio(size, 1 << 10);
    viewers.points.push_back({kibibytes, static_cast<double>(count)});
    limit.points.push_back({kibibytes, static_cast<double>(plan.whole.by_transfer_rate)});
    cache.points.push_back({kibibytes, ratio(bytes, 1 << 30)});
  }
  report.tables.push_back(table);
  report.charts = {{"Viewers by block size", "block size, KiB", "viewers", {viewers, limit}, true},
                   {"Cache by block size", "block size, KiB", "GiB", {cache}, true}};
}

void add_cluster(const PlanSettings& settings, const Plan& node, Report& report) {
  const ClusterPlan plan = make_cluster_plan(settings, node);
  const auto gigabits = [](double bits) { return fmt::format("{:.1f} Gb/s", bits / 1e9); };
  const char* const limit = plan.is_network_bound ? "network" : "disks";
  report.tables.push_back(
      {fmt::format("A cluster for {} viewers, calculated", *settings.cluster.viewers),
       {},
       {{fmt::format("viewers a node, limited by its {}", limit),
         std::to_string(plan.viewers_per_node)},
        {fmt::format("nodes, {} of them spare", plan.spares), std::to_string(plan.nodes)},
        {"disks", std::to_string(plan.nodes * settings.disks)},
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
                            {"disks", plan.nodes * settings.disks},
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
  Report report{
      .title = "Plan",
      .settings = fmt::format(
          "{} modelled disks of {}, {:g} MB/s and {:g} ms a seek; video at {:g} Mb/s; {}.",
          settings.disks, print_size(settings.disk_bytes),
          ratio(settings.disk_bytes_per_second, 1e6), media::to_seconds(settings.seek) * 1000,
          settings.bits_per_second / 1e6, copies_in_words(settings.copies, settings.needed))};
  report.tables = {
      viewers_table(plan, settings.needed > 1),
      {"Space and memory",
       {},
       {{"usable space", print_size(plan.usable_bytes)},
        {"library", print_size(plan.library_bytes)},
        {settings.block_size ? "block size" : "a good block size", print_size(plan.block_size)},
        {"--cache", print_size(plan.cache_bytes)},
        {"memory in all", print_size(plan.memory_bytes)}}}};
  add_block_sizes(settings, plan, report);
  const double network = static_cast<double>(plan.whole.simulated) * settings.bits_per_second;
  report.findings = {
      fmt::format("These disks hold about {} viewers{}; that is {:.2f} Gb/s of network.",
                  plan.whole.simulated,
                  plan.with_a_disk_lost
                      ? fmt::format(", or {} with one disk lost", plan.with_a_disk_lost->simulated)
                      : ", but with one copy a lost disk takes part of nearly every clip with it",
                  network / 1e9),
      "The simulated viewers all watch different clips to the end. Popular clips come from the "
      "cache and add to the figure; seeking, and leaving with video buffered, take from it."};
  if (settings.needed == 1)
    report.findings.back() += " The guarantee holds for any requests at all, and is far lower.";
  report.json = {{"disks", settings.disks},
                 {"copies", settings.copies},
                 {"pieces_needed", settings.needed},
                 {"viewers", to_json(plan.whole)},
                 {"viewers_with_a_disk_lost", to_json(plan.with_a_disk_lost)},
                 {"usable_bytes", plan.usable_bytes},
                 {"library_bytes", plan.library_bytes},
                 {"block_size", plan.block_size},
                 {"cache_bytes", plan.cache_bytes},
                 {"memory_bytes", plan.memory_bytes},
                 {"network_bits_per_second", network}};
  if (settings.cluster.viewers) add_cluster(settings, plan, report);
  return report;
}

}  // namespace stripecast::client
