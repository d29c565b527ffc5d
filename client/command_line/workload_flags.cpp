#include "client/command_line/workload_flags.hpp"

#include "support/cli_values.hpp"
#include "support/error.hpp"
#include "support/text_file.hpp"

namespace stripecast::client {

void define_behaviour(CLI::App& command, ViewerBehaviour& behaviour,
                      const std::string& share_flag) {
  add_number_option(command, share_flag, behaviour.seek_chance, 0, 1,
                    "The share of views that seek once");
  add_duration_option(command, "--seek-every", behaviour.seek_interval,
                      "Each viewer seeks again and again, on average after this much playing");
  add_number_option(command, "--pause", behaviour.pause_chance, 0, 1,
                    "The share of views that pause");
  add_number_option(command, "--leave", behaviour.leave_chance, 0, 1,
                    "The share of views that end early");
  add_duration_option(command, "--start-buffer", behaviour.start_buffer,
                      "Buffered before playing (default 1s)");
  add_duration_option(command, "--buffer", behaviour.max_buffer, "Buffered at most (default 10s)");
}

void define_arrivals(CLI::App& command, Workload& workload, std::filesystem::path& trace_file) {
  add_duration_option(command, "--duration", workload.duration, "How long to run (default 60s)");
  add_duration_option(command, "--ramp", workload.ramp,
                      "Viewers arrive over this time (default: a quarter of the run, up to 15s)");
  add_choice_option(command, "--arrivals", workload.arrivals, kArrivalNames,
                    "closed: each watches clip after clip; rate: see --rate; crowd: all at once");
  add_number_option(command, "--rate", workload.rate, 0.001, 1e5,
                    "New viewers a second, up to --viewers at once; implies --arrivals rate")
      ->each([&workload](const std::string&) { workload.arrivals = Arrivals::kRate; });
  command.add_option("--trace", trace_file, "Replay the views of a CSV file, or of a server's log")
      ->type_name("FILE");
}

void apply_trace(const CLI::App& command, const std::filesystem::path& file,
                 Workload::Time usual_length, Workload& workload) {
  constexpr std::size_t kMaxTraceBytes = 1 << 30;
  // For start-ups and stalls. The run ends when the last view does.
  constexpr std::chrono::seconds kSlack{60};
  if (file.empty()) return;
  for (const char* flag : {"--arrivals", "--rate", "--ramp", "--zipf", "--no-repeats"}) {
    require_usage(
        command.count(flag) == 0,
        fmt::format("--trace says who comes when and for what, so it cannot go with {}", flag));
  }
  const std::string text = read_text_file(file, kMaxTraceBytes);
  try {
    workload.trace = std::make_shared<Trace>(parse_trace(text));
  } catch (const UsageError& error) {
    throw UsageError(fmt::format("the trace {}: {}", file.string(), error.what()));
  }
  if (command.count("--duration") > 0) return;

  workload.duration = {};
  for (const TracedView& view : workload.trace->views) {
    const Workload::Time length = workload.trace->clips[view.clip].length.value_or(usual_length);
    const Workload::Time watched = view.watched.value_or(length - std::min(length, view.start));
    workload.duration = std::max(workload.duration, view.arrival + watched + kSlack);
  }
  workload.duration = std::chrono::ceil<std::chrono::seconds>(workload.duration);
}

}  // namespace stripecast::client
