#include "client/workload/workload.hpp"

#include <fmt/format.h>

#include "media/time.hpp"
#include "support/error.hpp"
#include "support/quantity.hpp"

namespace stripecast::client {
namespace {

std::string describe_arrivals(const Workload& workload, bool names_the_number) {
  const std::string viewers =
      names_the_number ? print_count(workload.viewers, "viewer") : "viewers";
  if (workload.trace) return "a trace of " + print_count(workload.trace->views.size(), "view");
  if (workload.arrivals == Arrivals::kRate)
    return fmt::format("{:g} new viewers a second", workload.rate);
  return workload.arrivals == Arrivals::kCrowd ? "a crowd of " + viewers
                                               : viewers + " in a closed loop";
}

}  // namespace

Workload::Time Workload::ramp_time() const {
  constexpr Time kMaxDefaultRamp = std::chrono::seconds(15);
  return ramp.value_or(std::min(kMaxDefaultRamp, duration / 4));
}

void check(const Workload& workload) {
  const ViewerBehaviour& behaviour = workload.behaviour;
  require_usage(workload.duration.count() > 0, "--duration must be above zero");
  require_usage(workload.warm_up < workload.duration, "--warm-up must be shorter than --duration");
  require_usage(workload.ramp < workload.duration, "--ramp must be shorter than --duration");
  require_usage(behaviour.start_buffer.count() > 0 && behaviour.start_buffer < behaviour.max_buffer,
                "--start-buffer must be above zero and shorter than --buffer");
  require_usage(!behaviour.seek_interval || *behaviour.seek_interval >= std::chrono::seconds(1),
                "--seek-every must be at least 1s");
}

std::string describe(const Workload& workload, bool names_the_number) {
  const ViewerBehaviour& behaviour = workload.behaviour;
  std::string text =
      fmt::format("{} over {} for {:g} s", describe_arrivals(workload, names_the_number),
                  name_of(workload.protocol), media::to_seconds(workload.duration));
  if (workload.warm_up.count() > 0)
    text += fmt::format(", counted after {:g} s", media::to_seconds(workload.warm_up));
  if (behaviour.seek_interval)
    text +=
        fmt::format("; each seeks about every {:g} s", media::to_seconds(*behaviour.seek_interval));
  for (const auto& [chance, verb] : {std::pair(behaviour.seek_chance, "seek once"),
                                     std::pair(behaviour.pause_chance, "pause once"),
                                     std::pair(behaviour.leave_chance, "end early")}) {
    if (chance > 0) text += fmt::format("; {:g} % of the views {}", 100 * chance, verb);
  }
  return text;
}

std::string describe_popularity(const Workload& workload) {
  if (workload.trace) return "as in the trace";
  return workload.avoids_repeats ? "each in turn" : fmt::format("Zipf {}", workload.zipf);
}

}  // namespace stripecast::client
