#include "client/commands/command_line.hpp"

#include <fmt/format.h>

#include <fstream>

#include "client/commands/commands.hpp"
#include "client/experiments/experiments.hpp"
#include "client/report/svg.hpp"
#include "support/cli_values.hpp"
#include "support/error.hpp"
#include "support/json_text.hpp"

namespace stripecast::client {
namespace {

constexpr std::size_t kMillion = 1'000'000;

// What the command line said. It lives for as long as the callbacks that read it.
struct Arguments {
  std::uint64_t seed = 1;
  bool as_json = false;
  std::filesystem::path report_file;
  std::function<Report()> run;

  LoadOptions load;
  SimulationSettings simulation;
  std::optional<scheduler::Layout> layout;
  std::optional<Parity> parity;
  CompareOptions compare;
  bool is_live = false;
  PlanSettings plan;
  Experiment experiment = nullptr;
};

CLI::App& add_command(CLI::App& app, const std::string& name, const std::string& help,
                      Arguments& arguments, std::function<Report()> run) {
  CLI::App& command = *app.add_subcommand(name, help);
  add_number_option(command, "--seed", arguments.seed, 0, UINT64_MAX, "Makes a run repeatable");
  command.add_flag("--json", arguments.as_json, "Print JSON in place of the table");
  command
      .add_option("--report", arguments.report_file,
                  "Also write a page of plots (or FILE.svg: the plots alone)")
      ->type_name("FILE.html");
  command.callback([&arguments, run = std::move(run)] { arguments.run = run; });
  return command;
}

void apply(const std::optional<Parity>& parity, std::size_t& pieces, int& needed) {
  if (!parity) return;
  pieces = parity->pieces();
  needed = static_cast<int>(parity->data);
}

void define_load(CLI::App& app, Arguments& arguments) {
  LoadOptions& options = arguments.load;
  LoadSettings& settings = options.settings;
  CLI::App& load =
      add_command(app, "load", "Play synthetic viewers against a server", arguments, [&] {
        settings.seed = arguments.seed;
        return run_load_command(options);
      });
  load.add_option("URL", options.targets,
                  "A stripecast server, clips' URLs, or a file that lists them")
      ->required()
      ->type_name("");
  add_choice_option(load, "--protocol", options.protocol, kProtocolNames,
                    "Default: as the URL says");
  add_number_option(load, "--viewers", options.viewers, 1, kMillion,
                    "How many watch at once (default 10)");
  add_duration_option(load, "--duration", settings.duration, "How long to run (default 60s)");
  add_duration_option(load, "--ramp", settings.ramp,
                      "Viewers arrive over this time (default: a quarter of the run, up to 15s)");
  add_duration_option(load, "--warm-up", settings.warm_up,
                      "Hiccups, start-ups and throughput count only after this (default 0s)");
  add_choice_option(load, "--arrivals", settings.arrivals, kArrivalNames,
                    "closed: each watches clip after clip; rate: see --rate; crowd: all at once");
  add_number_option(load, "--rate", settings.rate, 0.001, 1e5,
                    "New viewers a second, up to --viewers at once; implies --arrivals rate")
      ->each([&settings](const std::string&) { settings.arrivals = Arrivals::kRate; });
  add_number_option(load, "--zipf", settings.zipf, 0, 10,
                    "The skew of clips' popularity; 0 for none");
  load.add_flag("--no-repeats", settings.avoids_repeats,
                "Take each clip in turn, so that no cache helps");
  ViewerBehaviour& behaviour = settings.behaviour;
  add_number_option(load, "--seek", behaviour.seek_chance, 0, 1, "The share of views that seek");
  add_number_option(load, "--pause", behaviour.pause_chance, 0, 1, "The share of views that pause");
  add_number_option(load, "--leave", behaviour.leave_chance, 0, 1,
                    "The share of views that end early");
  add_duration_option(load, "--start-buffer", behaviour.start_buffer,
                      "Buffered before playing (default 1s)");
  add_duration_option(load, "--buffer", behaviour.max_buffer, "Buffered at most (default 10s)");
  load.add_flag("--find-capacity", options.finds_capacity,
                "Search, from --viewers, for the most that play with no hiccup");
  add_number_option(load, "--max-viewers", options.max_viewers, 1, kMillion,
                    "Where that search stops");
}

void define_simulate(CLI::App& app, Arguments& arguments) {
  SimulationSettings& settings = arguments.simulation;
  LibraryShape& library = settings.library;
  CLI::App& simulate =
      add_command(app, "simulate", "Run the scheduler on a virtual clock", arguments, [&] {
        const bool is_lockstep = settings.policy == scheduler::PolicyKind::kLockstep;
        library.layout = arguments.layout.value_or(is_lockstep ? scheduler::Layout::kRoundRobin
                                                               : scheduler::Layout::kRandom);
        settings.seed = arguments.seed;
        apply(arguments.parity, library.copies, library.needed);
        return run_simulate_command(settings);
      });
  add_choice_option(simulate, "--policy", settings.policy, scheduler::kPolicyNames,
                    "Default matching");
  add_choice_option(simulate, "--layout", arguments.layout, scheduler::kLayoutNames,
                    "Default random; round-robin for lockstep");
  CLI::Option* const copies =
      add_number_option(simulate, "--copies", library.copies, 1, 255, "Of each block");
  add_parity_option(simulate, arguments.parity)->excludes(copies);
  add_number_option(simulate, "--viewers", settings.viewers, 1, kMillion,
                    "Each watches clip after clip");
  add_number_option(simulate, "--disks", library.disks, 1, 10'000, "Disks");
  add_number_option(simulate, "--disk-budget", settings.disk_budget, 1, 100'000,
                    "Blocks that a disk reads in a round");
  add_number_option(simulate, "--clips", library.clips, 1, kMillion, "Clips in the library");
  add_number_option(simulate, "--clip-blocks", library.clip_blocks, 1, kMillion,
                    "Blocks in a clip");
  add_number_option(simulate, "--zipf", settings.zipf, 0, 10,
                    "The skew of clips' popularity; 0 for none");
  add_number_option(simulate, "--rounds", settings.rounds, 1, 10'000'000, "Rounds that count");
  add_number_option(simulate, "--warm-up", settings.warm_up_rounds, 0, 10'000'000,
                    "Rounds before those");
  simulate.add_flag_callback(
      "--no-sharing", [&settings] { settings.shares_reads = false; },
      "Viewers of one block each need a read of their own");
  simulate.add_flag("--greedy", settings.is_greedy, "Pick copies without the max-flow");
  simulate.add_flag("--late", settings.sends_late, "Send a missed block late, rather than skip it");
}

void define_compare(CLI::App& app, Arguments& arguments) {
  CompareOptions& options = arguments.compare;
  CLI::App& compare =
      add_command(app, "compare", "Set round-robin against random striping", arguments, [&] {
        options.seed = arguments.seed;
        return arguments.is_live ? run_live_compare_command(options) : run_compare_command(options);
      });
  compare.add_flag("--live", arguments.is_live,
                   "With real servers and sockets, beside the simulation");
  compare.add_option("--viewers", options.viewers, "The loads (default 125 to 250; live 200 250)")
      ->check(CLI::Range(1, 5000).description(""));
  compare
      .add_option("--copies", options.copies, "The numbers of copies (default 1 to 4; live 1 2)")
      ->check(CLI::Range(1, 50).description(""));
  add_number_option(compare, "--seeds", options.seeds, 1, 1000,
                    "Simulations of each setting (default 5, or 21 with --live)");
  add_number_option(compare, "--rounds", options.rounds, 1, 1'000'000,
                    "Rounds that count (default 1500; live 300)");
  add_duration_option(compare, "--round", options.live_round,
                      "The length of a live round (default 100ms)");
}

void define_plan(CLI::App& app, Arguments& arguments) {
  PlanSettings& settings = arguments.plan;
  CLI::App& plan =
      add_command(app, "plan", "Work out how many viewers some disks hold", arguments, [&] {
        settings.seed = arguments.seed;
        apply(arguments.parity, settings.copies, settings.needed);
        return run_plan_command(settings);
      });
  add_number_option(plan, "--disks", settings.disks, 1, 10'000, "Disks");
  add_size_option(plan, "--disk-size", settings.disk_bytes, "Of each (default 8TB)");
  const auto parse_speed = [](std::string_view text) {
    return parse_size(text.ends_with("/s") ? text.substr(0, text.size() - 2) : text);
  };
  add_parsed_option(plan, "--disk-speed", settings.disk_bytes_per_second, parse_speed,
                    "a speed such as 150MB/s", "Its transfer rate (default 150MB/s)")
      ->type_name("SPEED");
  add_duration_option(plan, "--seek", settings.seek, "Its time for a seek (default 10ms)");
  add_parsed_option(plan, "--bit-rate", settings.bits_per_second, parse_bit_rate,
                    "a bit rate such as 5Mb/s", "Of the videos (default 5Mb/s)")
      ->type_name("RATE");
  CLI::Option* const copies =
      add_number_option(plan, "--copies", settings.copies, 1, 255, "Of each block");
  add_parity_option(plan, arguments.parity)->excludes(copies);
  add_size_option(plan, "--library-size", settings.library_bytes, "Default: all that fits");
  add_size_option(plan, "--block-size", settings.block_size, "Default: a good one");

  ClusterSettings& cluster = settings.cluster;
  CLI::Option* const viewers =
      add_number_option(plan, "--viewers", cluster.viewers, 1, 1000 * kMillion,
                        "Size a cluster of such nodes for this many");
  add_parsed_option(plan, "--network", cluster.network_bits_per_second, parse_bit_rate,
                    "a bit rate such as 25Gb/s", "Of each node and proxy (default 25Gb/s)")
      ->type_name("RATE")
      ->needs(viewers);
  add_duration_option(plan, "--clip-length", cluster.clip_length, "Default 1h")->needs(viewers);
  add_number_option(plan, "--zipf", cluster.zipf, 0, 10, "The skew of clips' popularity")
      ->needs(viewers);
}

void define_experiment(CLI::App& app, Arguments& arguments) {
  CLI::App& experiment = add_command(app, "experiment", "Repeat a published experiment", arguments,
                                     [&] { return arguments.experiment(arguments.seed); });
  add_choice_option(experiment, "NAME", arguments.experiment, kExperiments, "Which")->required();
}

void publish(Report report, const Arguments& arguments) {
  report.json["seed"] = arguments.seed;
  report.json["findings"] = boost::json::array(report.findings.begin(), report.findings.end());
  report.settings += fmt::format(" Seed {}.", arguments.seed);
  fmt::print("{}", arguments.as_json ? print_json(report.json) : print_text(report));
  if (std::fflush(stdout) != 0) throw std::runtime_error("cannot write to standard output");
  if (!report.warning.empty())
    fmt::print(stderr, "stripecast-bench: warning: {}\n", report.warning);
  if (arguments.report_file.empty()) return;
  std::ofstream file(arguments.report_file);
  file << (arguments.report_file.extension() == ".svg" ? print_svg(report.charts)
                                                       : print_page(report));
  if (!file.flush()) throw std::runtime_error("cannot write " + arguments.report_file.string());
}

// Better found out now than after a long run.
void check_report_file(const std::filesystem::path& file) {
  if (file.empty()) return;
  const std::filesystem::path folder = std::filesystem::absolute(file).parent_path();
  if (::access(folder.c_str(), W_OK | X_OK) != 0 || std::filesystem::is_directory(file)) {
    throw std::runtime_error("cannot write " + file.string());
  }
}

}  // namespace

int run_command_line(int argc, const char* const* argv) try {
  CLI::App app("Load tests, simulations and plans for stripecast.", "stripecast-bench");
  app.set_version_flag("--version", "stripecast-bench " STRIPECAST_VERSION);
  Arguments arguments;
  for (const auto define :
       {define_load, define_simulate, define_compare, define_plan, define_experiment}) {
    define(app, arguments);
  }
  if (const auto status = parse_command_line(app, argc, argv)) return *status;
  check_report_file(arguments.report_file);
  Report report = arguments.run();
  const std::string failure = report.failure;
  publish(std::move(report), arguments);
  if (!failure.empty()) throw std::runtime_error(failure);
  return 0;
} catch (const std::exception& error) {
  fmt::print(stderr, "stripecast-bench: {}\n", error.what());
  return dynamic_cast<const UsageError*>(&error) != nullptr ? 2 : 1;
}

}  // namespace stripecast::client
