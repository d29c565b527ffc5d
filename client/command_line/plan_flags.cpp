#include "client/command_line/scenario_command.hpp"
#include "client/commands/commands.hpp"
#include "support/cli_values.hpp"

namespace stripecast::client {
namespace {

class PlanCommand final : public ScenarioCommand {
 public:
  explicit PlanCommand(CLI::App& app)
      : ScenarioCommand(app, "plan", "Work out how many viewers some disks hold") {
    CLI::App& plan = flags();
    add_number_option(plan, "--copies", copies_, 1, 255, "Of each block (default 2)");
    add_size_option(plan, "--disk-size", settings_.disk_bytes, "Of each (default 8TB)");
    add_size_option(plan, "--library-size", settings_.library_bytes, "Default: all that fits");
    add_number_option(
        plan, "--viewers", settings_.cluster.viewers, 1, 1000 * kMillion,
        "Size a cluster of such nodes for this many (--network is then 25Gb/s, and --zipf 0.8)");
  }

  Work prepare() override {
    // It finds the most viewers by itself, with all disks and with one lost.
    apply_settings({"viewers", "duration", "ramp", "warm-up", "arrivals", "rate", "trace",
                    "fail-at", "seeds", "live", "exact", "max-hiccups", "max-startup", "max-errors",
                    "max-refused", "min-playing"});
    PlanSettings settings = settings_;
    Scenario& scenario = settings.scenario = make_scenario(copies_, std::nullopt);
    scenario.workload.warm_up = scenario.workload.ramp_time();
    if (ClusterSettings& cluster = settings.cluster; cluster.viewers) {
      // These two are the cluster's concern. A node must do without the help of popular clips.
      cluster.network_bits_per_second =
          std::exchange(scenario.network_bits_per_second, std::nullopt)
              .value_or(cluster.network_bits_per_second);
      if (has("--zipf")) cluster.zipf = scenario.workload.zipf;
      scenario.workload.avoids_repeats = true;
      scenario.clips.reset();
    } else if (scenario.clips && !has("--clips")) {
      const double clip_bytes =
          media::to_seconds(scenario.clip_length) * scenario.bits_per_second / 8;
      const double clips =
          ratio(settings.library_bytes.value_or(usable_bytes(settings)), clip_bytes);
      scenario.clips = static_cast<std::size_t>(std::clamp<double>(clips, 1, kMillion));
    }
    check(settings);
    return [settings] { return run_plan_command(settings); };
  }

 private:
  PlanSettings settings_;
  std::optional<std::size_t> copies_;
};

}  // namespace

std::unique_ptr<Command> define_plan(CLI::App& app) { return std::make_unique<PlanCommand>(app); }

}  // namespace stripecast::client
