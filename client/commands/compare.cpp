#include <fmt/format.h>

#include <map>

#include "client/commands/commands.hpp"
#include "client/simulation/paper_comparison.hpp"

namespace stripecast::client {
namespace {

using scheduler::PolicyKind;

// Under one hiccup in 5,000 blocks.
constexpr double kNegligiblePercent = 0.02;

std::string print_percent(std::optional<double> percent) {
  return percent == 0 ? "0" : print_figure(percent, percent < 0.1 ? 3 : 2);
}

class Comparison {
 public:
  explicit Comparison(const CompareOptions& options) : options_(options) {
    for (const PolicyKind policy : kPaperPolicies) {
      for (const std::size_t copies : options.copies) {
        for (const std::size_t viewers : options.viewers) {
          SimulationSettings& each =
              settings_.emplace_back(paper_settings(policy, copies, viewers, options.paper));
          each.shares_reads = false;
          each.rounds = options.rounds.value_or(each.rounds);
          check(each);
        }
      }
    }
    const std::vector<SimulationFigures> figures = median_figures(settings_, *options.seeds);
    for (std::size_t index = 0; const SimulationSettings& each : settings_) {
      figures_[{each.policy, each.library.copies, each.viewers}] = figures[index++];
    }
  }

  [[nodiscard]] Report report() const {
    const SimulationSettings& common = settings_.front();
    Report report{
        .title = "Random striping against round-robin",
        .settings = fmt::format(
            "Simulated: {} modelled disks of {} blocks a round, {} clips of {} blocks, Zipf {}, no "
            "sharing, missed blocks skipped, {} rounds; medians over {} seeds. The paper is "
            "Alemany "
            "and Thathachar, \"Random Striping for News on Demand Servers\".",
            common.library.disks, common.disk_budget, common.library.clips,
            common.library.clip_blocks, common.zipf, common.rounds, *options_.seeds),
        .findings = verdict()};
    add_hiccups(report);
    add_startups(report);
    report.json = {{"live", false}, {"seeds", *options_.seeds}, {"results", results()}};
    report.label_keys = {"layout", "copies", "viewers"};
    report.figure_keys = {"hiccup_percent", "startup_p95_rounds"};
    return report;
  }

 private:
  [[nodiscard]] const SimulationFigures& of(PolicyKind policy, std::size_t copies,
                                            std::size_t viewers) const {
    return figures_.at({policy, copies, viewers});
  }

  [[nodiscard]] std::optional<double> published_for(std::size_t copies, std::size_t viewers) const {
    const SimulationSettings paper;
    const SimulationSettings& own = options_.paper;
    const bool is_papers = own.library.disks == paper.library.disks &&
                           own.disk_budget == paper.disk_budget &&
                           own.library.clips == paper.library.clips && own.zipf == paper.zipf &&
                           own.library.clip_blocks == paper.library.clip_blocks;
    return is_papers ? published_hiccup_percent(copies, viewers) : std::nullopt;
  }

  [[nodiscard]] Table table(std::string title) const {
    Table table{std::move(title), {"viewers"}};
    for (const std::size_t viewers : options_.viewers)
      table.columns.push_back(std::to_string(viewers));
    return table;
  }

  void add_hiccups(Report& report) const {
    Table hiccups = table("Random striping: hiccups, % of blocks");
    Chart chart{"Random striping: hiccups", "viewers", "% of blocks"};
    for (const std::size_t copies : options_.copies) {
      Series ours{copies_in_words(copies), {}, copies - 1};
      Series paper{ours.name + ", paper", {}, copies - 1, true};
      std::vector our_row{ours.name};
      std::vector paper_row{paper.name};
      for (const std::size_t viewers : options_.viewers) {
        const auto percent = of(PolicyKind::kMatching, copies, viewers).hiccup_percent;
        const auto published = published_for(copies, viewers);
        ours.add(static_cast<double>(viewers), percent);
        paper.add(static_cast<double>(viewers), published);
        our_row.push_back(print_percent(percent));
        paper_row.push_back(published ? print_percent(published) : "-");
      }
      hiccups.rows.push_back(our_row);
      chart.series.push_back(ours);
      if (!paper.points.empty()) hiccups.rows.push_back(paper_row);
      // With more copies, its line would only hide ours along the axis.
      if (!paper.points.empty() && copies == 1) chart.series.push_back(paper);
    }
    report.tables.push_back(hiccups);
    report.charts.push_back(chart);
  }

  void add_startups(Report& report) const {
    Table startups = table("Round-robin: start-up in rounds, 90th / 95th percentile");
    Chart chart{"Round-robin: start-up", "viewers", "rounds, 95th percentile"};
    for (const std::size_t copies : options_.copies) {
      Series& series = chart.series.emplace_back(Series{copies_in_words(copies), {}, copies - 1});
      auto& row = startups.rows.emplace_back(1, series.name);
      for (const std::size_t viewers : options_.viewers) {
        const SimulationFigures& figures = of(PolicyKind::kLockstep, copies, viewers);
        series.add(static_cast<double>(viewers), figures.startup_p95_rounds);
        row.push_back(fmt::format("{} / {}", print_figure(figures.startup_p90_rounds),
                                  print_figure(figures.startup_p95_rounds)));
      }
    }
    Series& random = chart.series.emplace_back(Series{"random striping", {}, 5, true});
    for (const std::size_t viewers : options_.viewers) {
      random.add(static_cast<double>(viewers),
                 of(PolicyKind::kMatching, options_.copies.front(), viewers).startup_p95_rounds);
    }
    report.tables.push_back(startups);
    report.charts.push_back(chart);
  }

  [[nodiscard]] std::vector<std::string> verdict() const {
    const std::size_t viewers = std::ranges::max(options_.viewers);
    std::vector<std::string> sentences;
    for (const std::size_t copies : options_.copies) {
      const SimulationFigures& random = of(PolicyKind::kMatching, copies, viewers);
      const SimulationFigures& robin = of(PolicyKind::kLockstep, copies, viewers);
      const char* outcome = "they tie";
      if (robin.startup_p95_rounds > random.startup_p95_rounds) outcome = "random striping wins";
      if (random.hiccup_percent > robin.hiccup_percent.value_or(0) + kNegligiblePercent)
        outcome = "round-robin wins";
      sentences.push_back(fmt::format(
          "With {} at {} viewers, {}. Hiccups: {} % of blocks for random striping, {} % for "
          "round-robin. Rounds until 95 % of views have started: {} and {}.",
          copies_in_words(copies), viewers, outcome, print_percent(random.hiccup_percent),
          print_percent(robin.hiccup_percent), print_figure(random.startup_p95_rounds),
          print_figure(robin.startup_p95_rounds)));
    }
    return sentences;
  }

  [[nodiscard]] boost::json::array results() const {
    boost::json::array results;
    for (const SimulationSettings& each : settings_) {
      const SimulationFigures& figures = of(each.policy, each.library.copies, each.viewers);
      boost::json::object result{{"layout", name_of(each.library.layout)},
                                 {"policy", name_of(each.policy)},
                                 {"copies", each.library.copies},
                                 {"viewers", each.viewers},
                                 {"hiccup_percent", to_json(figures.hiccup_percent)},
                                 {"startup_p90_rounds", to_json(figures.startup_p90_rounds)},
                                 {"startup_p95_rounds", to_json(figures.startup_p95_rounds)}};
      const auto published = published_for(each.library.copies, each.viewers);
      if (published && each.policy == PolicyKind::kMatching)
        result["paper_hiccup_percent"] = *published;
      results.push_back(std::move(result));
    }
    return results;
  }

  const CompareOptions& options_;
  std::vector<SimulationSettings> settings_;
  std::map<std::tuple<PolicyKind, std::size_t, std::size_t>, SimulationFigures> figures_;
};

}  // namespace

Report run_compare_command(CompareOptions options) {
  constexpr std::size_t kSeeds = 5;
  options.seeds = options.seeds.value_or(kSeeds);
  if (options.viewers.empty()) options.viewers = {125, 150, 175, 200, 225, 250};
  if (options.copies.empty()) options.copies = {1, 2, 3, 4};
  std::ranges::sort(options.viewers);
  return Comparison(options).report();
}

}  // namespace stripecast::client
