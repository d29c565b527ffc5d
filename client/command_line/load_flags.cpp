#include <cstdlib>

#include "client/command_line/command.hpp"
#include "client/command_line/workload_flags.hpp"
#include "client/commands/commands.hpp"
#include "support/cli_values.hpp"
#include "support/error.hpp"

namespace stripecast::client {
namespace {

// It must not end the line, or the head, of a request.
std::string header_text(std::string_view text, std::string_view flag) {
  const auto is_control = [](unsigned char each) { return each < ' ' && each != '\t'; };
  require_usage(std::ranges::none_of(trim(text), is_control),
                fmt::format("{} must be one line", flag));
  return std::string(trim(text));
}

class LoadCommand final : public Command {
 public:
  explicit LoadCommand(CLI::App& app)
      : Command(app, "load", "Play synthetic viewers against a server") {
    CLI::App& load = flags();
    Workload& workload = options_.settings.workload;
    load.add_option("URL", options_.discovery.arguments,
                    "A stripecast server, clips' URLs, or a file that lists them")
        ->required()
        ->type_name("");
    define_sweep();
    load.add_flag("--find-capacity", options_.finds_capacity,
                  "Search, from --viewers, for the most that play with no hiccup");
    add_number_option(load, "--max-viewers", options_.max_viewers, 1, kMillion,
                      "Where that search stops");
    add_number_option(load, "--threads", options_.settings.threads, 1, 1024,
                      "Default: one for each core");

    load.option_defaults()->group("Viewers");
    add_number_option(load, "--viewers", options_.viewers, 1, kMillion,
                      "How many watch at once (default 10)");
    define_arrivals(load, workload, trace_file_);
    add_duration_option(load, "--warm-up", workload.warm_up,
                        "Hiccups, start-ups and throughput count only after this (default 0s)");
    add_number_option(load, "--zipf", workload.zipf, 0, 10,
                      "The skew of clips' popularity; 0 for none");
    load.add_flag("--no-repeats", workload.avoids_repeats,
                  "Take each clip in turn, so that no cache helps");
    define_behaviour(load, workload.behaviour, "--seek-share,--seek");
    define_requests();
    define_thresholds();
  }

  Work prepare() override {
    LoadOptions options = options_;
    Workload& workload = options.settings.workload;
    workload.seed = common().seed;
    options.thresholds = common().thresholds;
    apply_trace(flags(), trace_file_, std::chrono::hours(4), workload);
    check(workload);
    require_usage(
        !options.finds_capacity || (workload.arrivals != Arrivals::kRate && !workload.trace),
        "--find-capacity varies the viewers, so it cannot go with --rate or --trace");

    ConnectionSettings& connections = options.settings.connections;
    if (!authorities_.empty()) connections.tls = TlsContext(authorities_);
    for (const std::string& header : headers_) {
      const auto [name, value] = split_once(header, ':');
      require_usage(
          !name.empty() && name.size() < header.size() &&
              name.find_first_of(" \t") == std::string_view::npos,
          "--header takes a name, a colon and a value, as in 'Referer: https://films.example/'");
      connections.headers.emplace_back(header_text(name, "--header"),
                                       header_text(value, "--header"));
    }
    for (const std::string& cookie : cookies_) {
      require_usage(cookie.find('=') != std::string::npos, "--cookie takes NAME=VALUE");
      connections.headers.emplace_back("Cookie", header_text(cookie, "--cookie"));
    }
    options.discovery.token = header_text(options.discovery.token, "--token");
    if (const char* const token = std::getenv("STRIPECAST_TOKEN"))
      options.discovery.stripecast_token = header_text(token, "STRIPECAST_TOKEN");
    return [options] { return run_load_command(options); };
  }

  // In a search, the others say which runs are smooth.
  [[nodiscard]] std::vector<std::string> broken_by(const Report& report) const override {
    if (!options_.finds_capacity) return Command::broken_by(report);
    return Thresholds{.min_playing = common().thresholds.min_playing}.broken_by(
        {{"playing", report.json.at("capacity")}});
  }

 private:
  void define_requests() {
    CLI::App& load = flags();
    load.option_defaults()->group("Requests");
    add_choice_option(load, "--protocol", options_.discovery.protocol, kProtocolNames,
                      "Default: as the URL says");
    add_parsed_option(load, "--variant", options_.settings.variant, parse_variant_choice,
                      "auto, lowest, highest or a number from 0",
                      "The bit rate in HLS and DASH (default auto, which adapts)")
        ->type_name("auto|lowest|highest|N");
    load.add_option("--ca", authorities_, "Trust these PEM certificates, and not the system's")
        ->type_name("FILE");
    load.add_option("--token", options_.discovery.token,
                    "A bearer token (default for a stripecast server: $STRIPECAST_TOKEN)")
        ->type_name("TOKEN");
    load.add_option("--header", headers_, "Send this with each request; repeat it for more")
        ->type_name("'NAME: VALUE'")
        ->allow_extra_args(false);
    load.add_option("--cookie", cookies_, "Likewise; those that a server sets are sent back anyway")
        ->type_name("NAME=VALUE")
        ->allow_extra_args(false);
  }

  LoadOptions options_;
  std::filesystem::path trace_file_;
  std::filesystem::path authorities_;
  std::vector<std::string> headers_;
  std::vector<std::string> cookies_;
};

}  // namespace

std::unique_ptr<Command> define_load(CLI::App& app) { return std::make_unique<LoadCommand>(app); }

}  // namespace stripecast::client
