#include <fmt/format.h>

#include <map>
#include <numeric>

#include "client/commands/commands.hpp"
#include "support/progress_bar.hpp"

namespace stripecast::client {
namespace {

Chart startup_chart(const SimulationResult& result) {
  std::map<double, std::size_t> counts{{0, 0}};
  for (const double rounds : result.startup_rounds) ++counts[rounds];
  Series series{.name = "views", .colour = 1};
  for (std::size_t so_far = 0; const auto& [rounds, count] : counts) {
    so_far += count;
    series.points.push_back({rounds, 100 * ratio(so_far, result.startup_rounds.size())});
  }
  return {"Start-up", "rounds", "% of views started by then", {series}};
}

Chart hiccup_chart(const SimulationResult& result) {
  constexpr std::size_t kMaxPoints = 150;
  const std::span<const double> rounds = result.hiccups_by_round;
  const std::size_t step = (rounds.size() + kMaxPoints - 1) / kMaxPoints;
  Series series{.name = fmt::format("mean over {} rounds", step)};
  for (std::size_t first = 0; first + step <= rounds.size(); first += step) {
    const std::span part = rounds.subspan(first, step);
    series.points.push_back(
        {static_cast<double>(first), ratio(std::reduce(part.begin(), part.end()), step)});
  }
  return {"Hiccups", "round", "hiccups in a round", {series}};
}

}  // namespace

Report run_simulate_command(const SimulationSettings& settings) {
  ProgressBar bar;
  const SimulationResult result =
      simulate(settings, nullptr, [&bar](double done) { bar.show("simulating", "", done); });
  const LibraryShape& library = settings.library;
  const bool shares = settings.shares_reads && shares_reads(settings.policy);
  const auto startup = [&result](double percent) {
    return percentile(result.startup_rounds, percent);
  };
  const auto hiccup_percent = ratio_if_any(100 * result.hiccups, result.blocks);
  const double disk_load = 100 * ratio(ratio(result.reads, settings.rounds),
                                       library.disks * settings.disk_budget * library.needed);

  Report report{
      .title = "Simulation",
      .settings = fmt::format(
          "Policy {}, layout {}, {}, {} viewers, {} modelled disks of {} blocks a round, {} clips "
          "of {} blocks, Zipf {}, {}, missed blocks {}, {} rounds after {} of warm-up.",
          name_of(settings.policy), name_of(library.layout),
          copies_in_words(library.copies, library.needed), settings.viewers, library.disks,
          settings.disk_budget, library.clips, library.clip_blocks, settings.zipf,
          shares ? "reads shared" : "no sharing", settings.sends_late ? "sent late" : "skipped",
          settings.rounds, settings.warm_up_rounds),
      .charts = {startup_chart(result), hiccup_chart(result)}};
  report.tables.push_back(
      {.rows = {{"blocks", fmt::format("{}", result.blocks)},
                {"hiccups", fmt::format("{}", result.hiccups)},
                {"hiccups, % of blocks", print_figure(hiccup_percent, 3)},
                {"views", fmt::format("{}", result.views)},
                {"views with a hiccup", fmt::format("{}", result.views_with_hiccups)},
                {"start-up in rounds, median", print_figure(startup(50))},
                {"start-up in rounds, 90th percentile", print_figure(startup(90))},
                {"start-up in rounds, 95th percentile", print_figure(startup(95))},
                {"disks busy, %", fmt::format("{:.1f}", disk_load)}}});
  report.json = {{"policy", name_of(settings.policy)},
                 {"layout", name_of(library.layout)},
                 {"copies", library.copies},
                 {"pieces_needed", library.needed},
                 {"viewers", settings.viewers},
                 {"disks", library.disks},
                 {"disk_budget", settings.disk_budget},
                 {"clips", library.clips},
                 {"clip_blocks", library.clip_blocks},
                 {"zipf", settings.zipf},
                 {"rounds", settings.rounds},
                 {"warm_up_rounds", settings.warm_up_rounds},
                 {"sharing", shares},
                 {"late", settings.sends_late},
                 {"blocks", result.blocks},
                 {"reads", result.reads},
                 {"hiccups", result.hiccups},
                 {"hiccup_percent", to_json(hiccup_percent)},
                 {"views", result.views},
                 {"views_with_hiccups", result.views_with_hiccups},
                 {"startup_p50_rounds", to_json(startup(50))},
                 {"startup_p90_rounds", to_json(startup(90))},
                 {"startup_p95_rounds", to_json(startup(95))},
                 {"disk_busy_percent", disk_load}};
  report.figure_keys = {"hiccup_percent", "startup_p95_rounds", "disk_busy_percent"};
  if (result.startup_rounds.empty())
    report.findings.emplace_back("No view began in the rounds that count; try more --rounds.");
  return report;
}

}  // namespace stripecast::client
