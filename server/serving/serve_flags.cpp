#include <arpa/inet.h>

#include "server/net/forwarding.hpp"
#include "server/serving/serve_options.hpp"
#include "support/cli_values.hpp"
#include "support/error.hpp"
#include "support/host_port.hpp"
#include "support/settings_file.hpp"

namespace stripecast::server {
namespace {

constexpr std::array<std::pair<std::string_view, LogFormat>, 2> kLogFormats{
    {{"text", LogFormat::kText}, {"json", LogFormat::kJson}}};

std::optional<std::vector<std::string>> parse_addresses(std::string_view text) {
  std::vector<std::string> addresses;
  for (const std::string_view part : split(text, ',')) {
    const char* const address = addresses.emplace_back(part).c_str();
    if (in6_addr ignored{}; ::inet_pton(AF_INET, address, &ignored) != 1 &&
                            ::inet_pton(AF_INET6, address, &ignored) != 1)
      return std::nullopt;
  }
  return addresses;
}

void define_network(CLI::App& command, ServeOptions& options) {
  const auto add_address = [&command](const std::string& flag, std::string& address,
                                      const std::string& help) {
    const auto parse = [](const std::string& text) {
      const auto place = parse_host_port(text);
      return place && place->port ? std::optional(text) : std::nullopt;
    };
    add_parsed_option(command, flag, address, parse, "an address such as " + address,
                      help + " (default " + address + ")")
        ->type_name("HOST:PORT");
  };
  add_address("--http", options.http, "Where to listen; 0.0.0.0 or [::] for everyone");
  add_address("--rtsp", options.rtsp, "The same for RTSP");
  command
      .add_option("--tls-cert", options.tls_certificate,
                  "A PEM certificate chain; turns HTTPS and RTSPS on")
      ->type_name("FILE");
  command.add_option("--tls-key", options.tls_key, "Its PEM key. SIGHUP reads both again")
      ->type_name("FILE");
  add_address("--https", options.https, "Where to listen for HTTPS");
  add_address("--rtsps", options.rtsps, "The same for RTSPS");
  add_parsed_option(command, "--proxy", options.proxies, parse_addresses,
                    "a list of addresses such as 10.0.0.2,10.0.0.3",
                    "Believe what these say of the viewer, in a PROXY line or in Forwarded headers")
      ->type_name("ADDRESS,...");
  add_parsed_option(command, "--base-path", options.base_path, parse_base_path,
                    "a path such as /video",
                    "Serve the page, the clips and the API under this path")
      ->type_name("PATH");
  add_parsed_option(command, "--network", options.network_bit_rate, parse_bit_rate,
                    "a bit rate such as 10Gb/s",
                    "What the network can carry to viewers (default: the speed of its link)")
      ->type_name("RATE");
  add_number_option(command, "--threads", options.threads, 1, 1024,
                    "Network threads (default: one for each core)");
  add_number_option(command, "--max-connections", options.max_connections, 1, 10'000'000,
                    "Connections, and RTSP sessions");
}

void define_service(CLI::App& command, ServeOptions& options) {
  add_duration_option(command, "--drain-time", options.drain_time,
                      "How long viewers may go on after SIGTERM (default 30s)");
  command.add_flag("--take-over", options.takes_over,
                   "Replace the running server, unnoticed by its viewers");
  add_duration_option(command, "--hand-over-time", options.hand_over_time,
                      "How long it may finish MP4 and RTSP views once it is replaced (default 4h)");
  command.add_flag("--detach", options.detaches,
                   "Return once it serves, and go on in the background");
}

void define_access(CLI::App& command, ServeOptions& options) {
  command.add_flag("--private", options.is_private,
                   "Even viewing needs the token or a signed link");
  command.add_flag("--encrypt-hls", options.encrypts_hls, "Encrypt HLS segments with AES-128");
  command.add_flag("--print-login", options.prints_login, "Print a link that logs the page in");
  command.add_option("--access-log", options.access_log, "Log each request; - for standard output")
      ->type_name("FILE");
  add_choice_option(command, "--log-format", options.log_format, kLogFormats,
                    "Of the access log (default text)");
  add_size_option(command, "--max-upload", options.max_upload,
                  "The largest upload (default 64GiB)");
  add_duration_option(command, "--max-conversion", options.max_conversion,
                      "How long an upload may take to convert (default 12h)");
  command.add_option("--watch", options.watched_folder, "Add the videos that appear there")
      ->type_name("FOLDER");
  command
      .add_option("--export-to", options.export_folder,
                  "Where the page and the API may export the library")
      ->type_name("FOLDER");
}

void define_disks(CLI::App& command, ServeOptions& options) {
  add_size_option(command, "--cache", options.cache_bytes,
                  "Memory for blocks (default 1GiB, or more for many disks)");
  add_size_option(command, "--capacity", options.capacity,
                  "With an origin, the most to keep on the disks (default: as at init)");
  add_number_option(command, "--reserve-disks", options.reserve_disks, 0, 10'000,
                    "Admit only as many viewers as could lose this many disks");
  add_duration_option(command, "--rebuild-after", options.rebuild_after,
                      "How long a disk may be away before its pieces are made again (default 10m)");
  add_duration_option(command, "--scrub-every", options.scrub_every,
                      "How long a pass of background scrubbing takes; 0s for none (default 14d)");
  add_choice_option(command, "--policy", options.policy, scheduler::kPolicyNames,
                    "How reads are scheduled (default deadline)");
  add_duration_option(command, "--round", options.round,
                      "The length of a round (default: its own for deadline, else 1s)");
  add_number_option(command, "--disk-budget", options.disk_budget, 1, 1'000'000,
                    "Most reads of a disk in a round")
      ->type_name("BLOCKS");
  command.add_flag("--greedy", options.is_greedy, "Pick copies without the max-flow, to compare");
}

// The command line has the last word.
void apply_settings(CLI::App& command, const std::filesystem::path& file) {
  for (auto& [key, value] : read_settings(file)) {
    CLI::Option* const option =
        key == "config" || key == "help" ? nullptr : command.get_option_no_throw("--" + key);
    if (option == nullptr)
      throw UsageError(
          fmt::format("{} has the key {:?}, which is no flag of serve", file.string(), key));
    if (option->count() > 0) continue;
    const bool is_path = option->get_type_name() == "FILE" || option->get_type_name() == "FOLDER";
    try {
      option->add_result(is_path && !value.empty() && value != "-"
                             ? (file.parent_path() / value).string()
                             : value);
      option->run_callback();
    } catch (const CLI::Error& error) {
      throw UsageError(fmt::format("{}: {}", file.string(), error.what()));
    }
  }
}

}  // namespace

void define_serve_flags(CLI::App& command, ServeOptions& options) {
  command.add_option("--config", options.settings_file, "A TOML file whose keys are these flags")
      ->type_name("FILE");
  define_network(command, options);
  define_service(command, options);
  define_access(command, options);
  define_disks(command, options);
  command.callback([&command, &options] {
    if (!options.settings_file.empty()) apply_settings(command, options.settings_file);
    const bool wants_tls = command.count("--https") + command.count("--rtsps") > 0 ||
                           !options.tls_certificate.empty() || !options.tls_key.empty();
    if (wants_tls && (options.tls_certificate.empty() || options.tls_key.empty()))
      throw UsageError("HTTPS and RTSPS need both --tls-cert and --tls-key");
    serve(options);
  });
}

}  // namespace stripecast::server
