#include "client/command_line/scenario_command.hpp"

#include "client/command_line/workload_flags.hpp"
#include "support/cli_values.hpp"
#include "support/error.hpp"
#include "support/settings_file.hpp"

namespace stripecast::client {
namespace {

// One value for each kind of disk, parted by commas or, as in a sweep, by plus signs.
template <typename Parse>
auto list_of(Parse parse) {
  return [parse](std::string text) {
    std::ranges::replace(text, '+', ',');
    std::optional values = std::vector<typename decltype(parse(text))::value_type>();
    for (const std::string_view part : split(text, ',')) {
      const auto value = parse(part);
      if (!value) return decltype(values)();
      values->push_back(*value);
    }
    return values->empty() ? std::nullopt : values;
  };
}

std::optional<std::size_t> parse_disk_count(std::string_view text) {
  const auto count = parse_number<std::size_t>(text);
  return count >= 1U && count <= storage::kMaxDisks ? count : std::nullopt;
}

CLI::Option* add_bit_rate_option(CLI::App& command, const std::string& flag, auto& rate,
                                 const std::string& help) {
  return add_parsed_option(command, flag, rate, parse_bit_rate,
                           "a bit rate such as 5Mb/s or 25Gb/s", help)
      ->type_name("RATE");
}

}  // namespace

ScenarioCommand::ScenarioCommand(CLI::App& app, const std::string& name, const std::string& help)
    : Command(app, name, help) {
  static constexpr std::array<std::pair<std::string_view, Preset>, 2> kPresetNames{
      {{"paper", Preset::kPaper}, {"films", Preset::kFilms}}};
  CLI::App& command = flags();
  define_sweep();
  command.add_option("--scenario", file_, "A TOML file whose keys are these flags")
      ->type_name("FILE");
  add_choice_option(command, "--preset", preset_, kPresetNames,
                    "paper: the papers' workload; films: 2h at 8Mb/s, with a seek every 10m");
  add_parsed_option(command, "--disks", disk_counts_, list_of(parse_disk_count),
                    "a whole number from 1 to 10000, or one for each kind, as in 12,12",
                    "Or one number for each kind (default 8, or 50 in the papers' workload)")
      ->type_name("N[,N]");
  add_parity_option(command, parity_);
  add_choice_option(command, "--policy", policy_, scheduler::kPolicyNames,
                    "Default deadline, or matching in the papers' workload");
  add_choice_option(command, "--layout", scenario_.layout, scheduler::kLayoutNames,
                    "Default random; round-robin for lockstep");
  command.add_flag("--greedy", scenario_.is_greedy, "Pick copies without the max-flow");
  add_number_option(command, "--clips", scenario_.clips, 1, kMillion, "Clips in the library");
  add_number_option(
      command, "--zipf", zipf_, 0, 10,
      "The skew of clips' popularity (default: no clip is shared, or 0.8 in the papers' workload)");
  command.option_defaults()->group(kRealUnitsGroup);
  define_disks();
  define_library();
  command.option_defaults()->group(kUsualGroup);
}

void ScenarioCommand::define_disks() {
  CLI::App& command = flags();
  add_parsed_option(command, "--disk-speed", disk_speeds_, list_of(parse_speed),
                    "a speed such as 150MB/s",
                    "The transfer rate, of all or of each kind (default 150MB/s)")
      ->type_name("SPEED[,SPEED]");
  add_parsed_option(command, "--seek-time,--seek", seek_times_, list_of(parse_time_with_unit),
                    "a disk's time for a seek with its unit, such as 10ms (for viewers who seek, "
                    "see --seek-share)",
                    "A disk's time for a seek, likewise (default 10ms)")
      ->type_name("DURATION[,DURATION]");
  add_size_option(command, "--cache", scenario_.cache_bytes,
                  "Default: as the server's, 256MiB a disk");
  add_bit_rate_option(command, "--network", scenario_.network_bits_per_second,
                      "Of the server (default: no limit)");
}

void ScenarioCommand::define_library() {
  CLI::App& command = flags();
  add_size_option(command, "--block-size", scenario_.block_size,
                  "Default 1MiB, or what suits the policy");
  add_size_option(command, "--extent-size", scenario_.extent_size, "Default: what suits the disks");
  add_bit_rate_option(command, "--bit-rate", scenario_.bits_per_second,
                      "Of the clips (default 5Mb/s)");
  add_duration_option(command, "--clip-length", scenario_.clip_length, "Default 1h");
  command.add_flag("--no-repeats", avoids_repeats_, "Take each clip in turn, whatever --zipf says");
  add_choice_option(command, "--protocol", scenario_.workload.protocol, kProtocolNames,
                    "http (the default) reads ahead, and rtsp does not")
      ->type_name("http|rtsp");
  define_behaviour(command, scenario_.workload.behaviour, "--seek-share");
}

void ScenarioCommand::define_runs() {
  CLI::App& command = flags();
  command
      .add_option(
          "--warm-up", warm_up_,
          "What is not counted: a time (default 0s), or rounds in the papers' workload (600)")
      ->type_name("DURATION|N");
  command.option_defaults()->group(kRealUnitsGroup);
  add_duration_option(command, "--fail-at", scenario_.fail_at, "When the first disk dies");
  define_arrivals(command, scenario_.workload, trace_file_);
  command.option_defaults()->group(kUsualGroup);
}

void ScenarioCommand::define_paper_workload() {
  add_number_option(flags(), "--disk-budget", paper_.disk_budget, 1, 100'000,
                    "Blocks that a disk reads in a round")
      ->group(kPaperGroup);
  add_number_option(flags(), "--clip-blocks", paper_.library.clip_blocks, 1, kMillion,
                    "Blocks in a clip")
      ->group(kPaperGroup);
}

void ScenarioCommand::apply_settings(const std::set<std::string>& ignored_keys) {
  if (!file_.empty()) {
    std::map<std::string, std::string> settings = read_settings(file_, true);
    std::erase_if(settings, [&](const auto& each) { return ignored_keys.contains(each.first); });
    // Either of these on the command line replaces both.
    if (has("--copies")) settings.erase("parity");
    if (has("--parity")) settings.erase("copies");
    if (const auto trace = settings.find("trace"); trace != settings.end())
      trace->second = file_.parent_path() / trace->second;
    apply(settings);
  }
  if (preset_ == Preset::kFilms)
    apply({{"clip-length", "2h"}, {"bit-rate", "8Mb/s"}, {"seek-every", "10m"}});
  require_usage(!parity_ || !has("--copies"), "--copies excludes --parity");
}

void ScenarioCommand::apply(const std::map<std::string, std::string>& settings) {
  for (const auto& [key, value] : settings) {
    CLI::Option* const option = key == "scenario" ? nullptr : find_setting(key);
    require_usage(option != nullptr, fmt::format("{} has the key {:?}, which is no flag of {}",
                                                 file_.string(), key, flags().get_name()));
    if (option->count() > 0) continue;
    try {
      option->add_result(value);
      option->run_callback();
    } catch (const CLI::Error& error) {
      throw UsageError(fmt::format("{}: {}", file_.string(), error.what()));
    }
  }
}

const CLI::Option* ScenarioCommand::first_given_of(std::string_view group) const {
  for (const CLI::Option* const option : std::as_const(flags()).get_options()) {
    if (option->count() > 0 && option->get_group() == group) return option;
  }
  return nullptr;
}

bool ScenarioCommand::is_in_real_units() const {
  const CLI::Option* const real = first_given_of(kRealUnitsGroup);
  const CLI::Option* const paper = first_given_of(kPaperGroup);
  if (real != nullptr && (paper != nullptr || preset_ == Preset::kPaper)) {
    throw UsageError(fmt::format(
        "{} is of the papers' workload, which counts in rounds and blocks, and cannot go with {}",
        paper != nullptr ? paper->get_name() : "--preset paper", real->get_name()));
  }
  return real != nullptr;
}

std::vector<DiskKind> ScenarioCommand::disk_kinds() const {
  std::vector<DiskKind> kinds(std::max<std::size_t>(1, disk_counts_.size()));
  for (const std::size_t given : {disk_speeds_.size(), seek_times_.size()}) {
    require_usage(given <= 1 || given == kinds.size(),
                  "--disk-speed and --seek-time take one value, or one for each number of --disks, "
                  "as in --disks 12,12 --disk-speed 250MB/s,150MB/s");
  }
  for (std::size_t index = 0; DiskKind & kind : kinds) {
    if (!disk_counts_.empty()) kind.count = disk_counts_[index];
    if (!disk_speeds_.empty())
      kind.speed.bytes_per_second = static_cast<double>(disk_speeds_[index % disk_speeds_.size()]);
    if (!seek_times_.empty())
      kind.speed.seek_seconds = media::to_seconds(seek_times_[index % seek_times_.size()]);
    ++index;
  }
  return kinds;
}

Scenario ScenarioCommand::make_scenario(std::optional<std::size_t> copies,
                                        std::optional<std::size_t> viewers,
                                        std::size_t usual_clips) const {
  constexpr std::size_t kMaxSimulated = 200'000;
  require_usage(preset_ != Preset::kPaper, "--preset paper is for simulate and compare");
  Scenario scenario = scenario_;
  scenario.disk_kinds = disk_kinds();
  scenario.policy = policy_.value_or(scenario.policy);
  if (copies) scenario.redundancy.pieces = static_cast<std::uint32_t>(*copies);
  if (parity_) scenario.redundancy = {parity_->data, parity_->pieces()};

  Workload& workload = scenario.workload;
  workload.seed = common().seed;
  workload.zipf = zipf_.value_or(0);
  workload.avoids_repeats = avoids_repeats_ || !zipf_;
  if (!workload.avoids_repeats && !scenario.clips) scenario.clips = usual_clips;
  if (!warm_up_.empty()) {
    const auto warm_up = parse_time_with_unit(warm_up_);
    require_usage(warm_up.has_value(),
                  "in real units, --warm-up needs a time with its unit, such as 15s");
    workload.warm_up = *warm_up;
  }
  apply_trace(flags(), trace_file_, scenario.clip_length, workload);
  const bool has_own_number = workload.trace || workload.arrivals == Arrivals::kRate;
  workload.viewers =
      viewers.value_or(has_own_number ? kMaxSimulated : SimulationSettings().viewers);
  require_usage(workload.viewers <= kMaxSimulated,
                fmt::format("at most {} viewers can be simulated", kMaxSimulated));
  check(scenario);
  return scenario;
}

SimulationSettings ScenarioCommand::make_paper_settings(std::optional<std::size_t> copies) const {
  using scheduler::Layout;
  require_usage(disk_counts_.size() <= 1,
                "disks of several kinds need --disk-speed, with a speed for each");
  SimulationSettings settings = paper_;
  LibraryShape& library = settings.library;
  settings.policy = policy_.value_or(settings.policy);
  settings.is_greedy = scenario_.is_greedy;
  settings.zipf = zipf_.value_or(settings.zipf);
  settings.seed = common().seed;
  const bool is_lockstep = settings.policy == scheduler::PolicyKind::kLockstep;
  library.layout = scenario_.layout.value_or(is_lockstep ? Layout::kRoundRobin : Layout::kRandom);
  if (!disk_counts_.empty()) library.disks = disk_counts_.front();
  library.clips = scenario_.clips.value_or(library.clips);
  library.copies = parity_ ? parity_->pieces() : copies.value_or(library.copies);
  if (parity_) library.needed = static_cast<int>(parity_->data);
  if (!warm_up_.empty()) {
    settings.warm_up_rounds = parse_number<int>(warm_up_).value_or(-1);
    require_usage(settings.warm_up_rounds >= 0 && settings.warm_up_rounds <= 10'000'000,
                  "in the papers' workload, --warm-up is a number of rounds, up to 10000000");
  }
  return settings;
}

}  // namespace stripecast::client
