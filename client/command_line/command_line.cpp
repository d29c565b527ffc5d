#include "client/command_line/command_line.hpp"

#include <fmt/format.h>

#include "client/command_line/command.hpp"
#include "client/commands/sweep.hpp"
#include "client/interruption.hpp"
#include "client/report/report_file.hpp"
#include "client/report/rows.hpp"
#include "support/cli_values.hpp"
#include "support/error.hpp"
#include "support/json_text.hpp"

namespace stripecast::client {
namespace {

constexpr int kThresholdNotMet = 3;

// A sweep reads the command line anew for each of its runs.
class CommandLine {
 public:
  explicit CommandLine(std::span<const char* const> words) {
    app_.set_version_flag("--version", "stripecast-bench " STRIPECAST_VERSION);
    for (const auto define :
         {define_load, define_simulate, define_compare, define_plan, define_experiment})
      commands_.push_back(define(app_));
    exit_status_ = parse_command_line(app_, static_cast<int>(words.size()), words.data());
  }

  // Set if there is nothing to run.
  [[nodiscard]] std::optional<int> exit_status() const { return exit_status_; }
  [[nodiscard]] Command& command() const {
    return **std::ranges::find_if(commands_, &Command::is_chosen);
  }

  [[nodiscard]] Command::Work prepare(const SweepPoint& point) const {
    for (const auto& [name, value] : point) command().override_flag(name, value);
    return command().prepare();
  }

 private:
  CLI::App app_{"Load tests, simulations and plans for stripecast.", "stripecast-bench"};
  std::vector<std::unique_ptr<Command>> commands_;
  std::optional<int> exit_status_;
};

struct Outcome {
  std::vector<Report> reports;
  std::vector<std::string> broken_thresholds;
};

Outcome run_all(std::span<const char* const> words, std::span<const SweepPoint> points) {
  // A value that is wrong must not come to light only after the runs before it.
  for (const SweepPoint& point : points.subspan(1)) std::ignore = CommandLine(words).prepare(point);

  Outcome outcome;
  for (const SweepPoint& point : points) {
    const CommandLine line(words);
    const Command::Work work = line.prepare(point);
    if (!point.empty()) fmt::print(stderr, "running {}\n", print_flags(point));
    Report& report = outcome.reports.emplace_back(work());
    report.json["seed"] = line.command().common().seed;
    report.json["findings"] = boost::json::array(report.findings.begin(), report.findings.end());
    report.settings += fmt::format(" Seed {}.", line.command().common().seed);
    for (const std::string& broken : line.command().broken_by(report))
      outcome.broken_thresholds.push_back(
          point.empty() ? broken : fmt::format("with {}, {}", print_flags(point), broken));
    if (is_interrupted()) break;
  }
  return outcome;
}

void publish(const Report& report, const CommonFlags& flags) {
  if (flags.as_json) {
    fmt::print("{}", print_json(report.json));
  } else {
    fmt::print("{}", flags.as_csv ? print_csv(report) : print_text(report));
  }
  if (std::fflush(stdout) != 0) throw std::runtime_error("cannot write to standard output");
  if (!report.warning.empty())
    fmt::print(stderr, "stripecast-bench: warning: {}\n", report.warning);
  if (!flags.report_file.empty()) write_report_file(report, flags.report_file);
  if (!report.failure.empty()) throw std::runtime_error(report.failure);
}

}  // namespace

int run_command_line(int argc, const char* const* argv) try {
  const std::span words(argv, argc);
  const CommandLine line(words);
  if (line.exit_status()) return *line.exit_status();
  const CommonFlags& flags = line.command().common();
  if (!flags.report_file.empty()) check_report_file(flags.report_file);

  const std::vector<SweepPoint> points = list_sweep_points(flags.sweeps);
  const Outcome outcome = run_all(words, points);
  publish(flags.sweeps.empty() ? outcome.reports.front() : report_sweep(points, outcome.reports),
          flags);
  for (const std::string& broken : outcome.broken_thresholds)
    fmt::print(stderr, "stripecast-bench: {}\n", broken);
  return outcome.broken_thresholds.empty() ? 0 : kThresholdNotMet;
} catch (const std::exception& error) {
  fmt::print(stderr, "stripecast-bench: {}\n", error.what());
  return dynamic_cast<const UsageError*>(&error) != nullptr ? 2 : 1;
}

}  // namespace stripecast::client
