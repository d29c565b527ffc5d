#include "client/command_line/scenario_command.hpp"
#include "client/commands/commands.hpp"
#include "support/cli_values.hpp"
#include "support/error.hpp"

namespace stripecast::client {
namespace {

class SimulateCommand final : public ScenarioCommand {
 public:
  explicit SimulateCommand(CLI::App& app)
      : ScenarioCommand(app, "simulate", "Run the scheduler on a virtual clock") {
    CLI::App& simulate = flags();
    add_number_option(simulate, "--copies", copies_, 1, 255, "Of each block (default 2)");
    add_number_option(simulate, "--viewers", viewers_, 1, kMillion,
                      "Each watches clip after clip (default 250)");
    define_runs();
    define_paper_workload();
    simulate.option_defaults()->group(kPaperGroup);
    add_number_option(simulate, "--rounds", rounds_, 1, 10'000'000, "Rounds that count");
    simulate.add_flag("--no-sharing", has_no_sharing_,
                      "Viewers of one block each need a read of their own");
    simulate.add_flag("--late", sends_late_, "Send a missed block late, rather than skip it");
    define_thresholds();
  }

  Work prepare() override {
    apply_settings({"disk-size", "library-size", "seeds", "round", "live", "exact"});
    if (is_in_real_units())
      return
          [scenario = make_scenario(copies_, viewers_)] { return run_simulate_command(scenario); };

    for (const char* flag : {"--max-startup", "--max-errors", "--max-refused", "--min-playing"})
      require_usage(!has(flag),
                    fmt::format("{} needs a scenario in real units, such as --preset films", flag));
    SimulationSettings settings = make_paper_settings(copies_);
    settings.viewers = viewers_.value_or(settings.viewers);
    settings.rounds = rounds_;
    settings.shares_reads = !has_no_sharing_;
    settings.sends_late = sends_late_;
    check(settings);
    return [settings] { return run_simulate_command(settings); };
  }

 private:
  std::optional<std::size_t> copies_;
  std::optional<std::size_t> viewers_;
  int rounds_ = SimulationSettings().rounds;
  bool has_no_sharing_ = false;
  bool sends_late_ = false;
};

}  // namespace

std::unique_ptr<Command> define_simulate(CLI::App& app) {
  return std::make_unique<SimulateCommand>(app);
}

}  // namespace stripecast::client
