#include "client/command_line/scenario_command.hpp"
#include "client/commands/commands.hpp"
#include "client/comparison/contenders.hpp"
#include "support/cli_values.hpp"
#include "support/error.hpp"

namespace stripecast::client {
namespace {

class CompareCommand final : public ScenarioCommand {
 public:
  explicit CompareCommand(CLI::App& app)
      : ScenarioCommand(app, "compare", "Set round-robin against random striping") {
    CLI::App& compare = flags();
    compare.add_flag("--live", is_live_, "With real servers and sockets, beside the simulation");
    compare
        .add_option("--viewers", options_.viewers,
                    "Default: the most that each holds, or in the papers' workload 125 to 250")
        ->delimiter(',')
        ->check(CLI::Range(std::size_t{1}, kMillion).description(""));
    compare.add_option("--copies", options_.copies, "Default 2, or in the papers' workload 1 to 4")
        ->delimiter(',')
        ->check(CLI::Range(1, 50).description(""));
    add_number_option(compare, "--seeds", options_.seeds, 1, 1000,
                      "Simulations of each setting (default 3, or 5 in the papers' workload)");
    compare.get_option("--policy")
        ->description("Compare only those with this policy")
        ->group(kRealUnitsGroup);
    compare.get_option("--layout")
        ->description("Compare only those with this layout")
        ->group(kRealUnitsGroup);
    compare.get_option("--parity")->group(kRealUnitsGroup);
    compare.add_flag("--exact", is_exact_, "Simulate a large array at its full size")
        ->group(kRealUnitsGroup);
    define_runs();
    define_paper_workload();
    compare.option_defaults()->group(kPaperGroup);
    add_number_option(compare, "--rounds", options_.rounds, 1, 1'000'000,
                      "Rounds that count (default 1500; live 300)");
    add_duration_option(compare, "--round", options_.live_round,
                        "The length of a live round (default 100ms)");
  }

  Work prepare() override {
    apply_settings({"disk-size", "library-size", "policy", "layout", "no-sharing", "late",
                    "max-hiccups", "max-startup", "max-errors", "max-refused", "min-playing"});
    if (is_in_real_units()) return prepare_scenario();
    CompareOptions options = options_;
    options.paper = make_paper_settings(std::nullopt);
    if (is_live_) return [options] { return run_live_compare_command(options); };
    return [options] { return run_compare_command(options); };
  }

 private:
  static std::optional<std::size_t> only_one(const std::vector<std::size_t>& values,
                                             std::string_view name) {
    require_usage(
        values.size() <= 1,
        fmt::format("in real units, --{0} takes one number; for several, use --sweep {0}={1}", name,
                    fmt::join(values, ",")));
    return values.empty() ? std::nullopt : std::optional(values.front());
  }

  [[nodiscard]] Work prepare_scenario() const {
    const Scenario scenario =
        make_scenario(only_one(options_.copies, "copies"), only_one(options_.viewers, "viewers"));
    ScenarioComparison comparison{list_contenders(scenario, policy()),
                                  options_.viewers.empty() && scenario.workload.is_closed_loop()};
    comparison.seeds = options_.seeds.value_or(comparison.seeds);
    comparison.is_exact = is_exact_;
    for (const char* flag : {"--duration", "--ramp", "--warm-up"}) {
      require_usage(
          !comparison.finds_capacity || !has(flag),
          fmt::format("{} needs --viewers, since the search for the most has its own times", flag));
    }
    if (is_live_) return [comparison] { return run_live_compare_command(comparison); };
    return [comparison] { return run_compare_command(comparison); };
  }

  CompareOptions options_;
  bool is_live_ = false;
  bool is_exact_ = false;
};

}  // namespace

std::unique_ptr<Command> define_compare(CLI::App& app) {
  return std::make_unique<CompareCommand>(app);
}

}  // namespace stripecast::client
