#include <fmt/format.h>

#include "client/commands/commands.hpp"
#include "client/commands/scenario_json.hpp"
#include "client/commands/viewing_report.hpp"
#include "client/simulation/engine/engine_trial.hpp"
#include "support/progress_bar.hpp"

namespace stripecast::client {

Report run_simulate_command(const Scenario& scenario) {
  const Workload& workload = scenario.workload;
  ProgressBar bar;
  const EngineTrialResult result = run_trial(scenario, [&](const ViewingResults::Interval& each) {
    bar.show("simulating", "", ratio(each.end.count(), workload.duration.count()));
    return true;
  });

  const ServerSetup setup = set_up(scenario);
  Report report = report_viewing(result.viewing, workload);
  report.title = "Simulation";
  report.settings =
      fmt::format("The server's engine on {}; {}. It has {}, and {}.", describe_disks(scenario),
                  describe(setup), describe_clips(scenario), describe(workload));
  const auto megabytes =
      result.bytes_per_seek ? std::optional(*result.bytes_per_seek / 1e6) : std::nullopt;
  auto& rows = report.tables.front().rows;
  rows.push_back({"disks busy", print_figure(100 * result.disks_busy_share, 1, "%")});
  rows.push_back({"read after each seek", print_figure(megabytes, 1, "MB")});
  if (result.limit) rows.push_back({"refused for lack of", std::string(name_of(*result.limit))});

  for (const auto& [key, value] : setup_to_json(setup)) report.json[key] = value;
  report.json["disks"] = scenario.disks().size();
  report.json["disk_busy_percent"] = 100 * result.disks_busy_share;
  report.json["bytes_per_seek"] = to_json(result.bytes_per_seek);
  report.json["reads_moved_by_flow"] = result.counters.reads_moved_by_flow;
  report.json["limit"] = limit_to_json(result.limit);
  return report;
}

}  // namespace stripecast::client
