#include "client/command_line/command.hpp"

#include <set>

#include "support/cli_values.hpp"
#include "support/error.hpp"

namespace stripecast::client {

Command::Command(CLI::App& app, const std::string& name, const std::string& help)
    : flags_(*app.add_subcommand(name, help)) {
  add_number_option(flags_, "--seed", common_.seed, 0, UINT64_MAX, "Makes a run repeatable");
  CLI::Option* const json =
      flags_.add_flag("--json", common_.as_json, "Print JSON in place of the table");
  flags_.add_flag("--csv", common_.as_csv, "Print CSV in place of the table")->excludes(json);
  flags_
      .add_option("--report", common_.report_file,
                  "Also write a page of plots; or as the name ends: .svg, .csv, .json, .txt")
      ->type_name("FILE.html");
}

void Command::override_flag(const std::string& name, const std::string& value) try {
  CLI::Option* const option = find_setting(name);
  require_usage(option != nullptr,
                fmt::format("--sweep: {:?} is no setting of {}", name, flags_.get_name()));
  option->clear();
  option->add_result(value);
  option->run_callback();
} catch (const CLI::Error& error) {
  throw UsageError(fmt::format("--sweep: {}", error.what()));
}

bool Command::has(const std::string& flag) const {
  const CLI::Option* const option = flags_.get_option_no_throw(flag);
  return option != nullptr && option->count() > 0;
}

CLI::Option* Command::find_setting(const std::string& name) const {
  static const std::set<std::string> others{"help", "json", "csv", "report", "sweep"};
  return others.contains(name) ? nullptr : flags_.get_option_no_throw("--" + name);
}

void Command::define_sweep() {
  flags_
      .add_option("--sweep", common_.sweeps,
                  "Run once for each value, as in copies=1,2,3 or viewers=100:500:100; repeat it "
                  "for all combinations")
      ->type_name("FLAG=VALUES")
      ->allow_extra_args(false);
}

void Command::define_thresholds() {
  Thresholds& thresholds = common_.thresholds;
  const std::string group = "Thresholds (the exit status is 3 if one is not met)";
  add_number_option(flags_, "--max-hiccups", thresholds.max_hiccups, 0, UINT64_MAX, "In all")
      ->group(group);
  add_parsed_option(flags_, "--max-startup", thresholds.max_startup, parse_time_with_unit,
                    "a time with its unit, such as 500ms", "At the 95th percentile")
      ->type_name("DURATION")
      ->group(group);
  add_number_option(flags_, "--max-errors", thresholds.max_errors, 0, UINT64_MAX, "Views that fail")
      ->group(group);
  add_number_option(flags_, "--max-refused", thresholds.max_refused, 0, UINT64_MAX,
                    "Views that the server turns away")
      ->group(group);
  add_number_option(flags_, "--min-playing", thresholds.min_playing, 0, 1e9, "Viewers, on average")
      ->group(group);
}

std::optional<std::chrono::microseconds> parse_time_with_unit(std::string_view text) {
  return parse_number<double>(text).value_or(0) != 0 ? std::nullopt : parse_duration(text);
}

}  // namespace stripecast::client
