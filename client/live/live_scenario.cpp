#include "client/live/live_scenario.hpp"

#include <fmt/format.h>

#include <list>
#include <thread>

#include "client/live/live_server.hpp"
#include "client/scenario/server_setup.hpp"
#include "storage/io/waiting.hpp"
#include "support/error.hpp"
#include "support/temporary_folder.hpp"

namespace stripecast::client {
namespace {

// The folders of some equal disks, for as long as this lives.
class MountedDisks {
 public:
  MountedDisks(const storage::DiskSpeed& speed, std::span<const std::filesystem::path> folders)
      : process_(command_for(speed, folders), {.input = ChildProcess::Input::kLines}) {
    order("untimed");
  }
  MountedDisks(const MountedDisks&) = delete;
  MountedDisks& operator=(const MountedDisks&) = delete;

  // Only at the end of its input does it unmount the folders.
  ~MountedDisks() {
    try {
      if (is_running_) process_.wait();
    } catch (const std::exception& error) {
      std::fprintf(stderr, "stripecast-bench: warning: %s\n", error.what());
    }
  }

  void order(const std::string& order) {
    process_.write_line(order);
    if (process_.read_line() == order) return;
    is_running_ = false;
    process_.wait();
    throw std::runtime_error("the modelled disks have stopped");
  }
  void kill_the_first() { process_.write_line("dead"); }

 private:
  static std::vector<std::string> command_for(const storage::DiskSpeed& speed,
                                              std::span<const std::filesystem::path> folders) {
    std::vector command{path_of_program("stripecast-disks"),
                        fmt::format("--seek-time={:.0f}us", speed.seek_seconds * 1e6),
                        fmt::format("--transfer={:.0f}", speed.bytes_per_second)};
    if (!std::filesystem::exists(command.front())) {
      throw std::runtime_error(
          "--live needs the program stripecast-disks, which is not installed with the others; in "
          "the source, run scripts/packages rig and scripts/build, and use build/bin");
    }
    command.insert(command.end(), folders.begin(), folders.end());
    return command;
  }

  ChildProcess process_;
  bool is_running_ = true;
};

}  // namespace

ScaledScenario scaled_for_live(const Scenario& scenario) {
  constexpr double kMaxViewers = 800;
  constexpr double kMaxBitsPerSecond = 2e6;
  constexpr std::chrono::seconds kMaxClipLength{60};
  constexpr std::size_t kMaxClips = 1500;
  require_usage(!scenario.workload.trace, "--live cannot replay a trace; use `load --trace`");
  ScaledScenario scaled = with_fewer_viewers(scenario, kMaxViewers);
  Scenario& small = scaled.scenario;
  small = with_fewer_bytes(
      small, static_cast<std::uint32_t>(std::ceil(small.bits_per_second / kMaxBitsPerSecond)));
  small.clip_length = std::min<Workload::Time>(small.clip_length, kMaxClipLength);
  // Enough that a clip has left the cache before its next turn.
  const auto enough = static_cast<std::size_t>(1.25 * std::min(kMaxViewers, small.raw_viewers()));
  small.clips = std::min(small.clips.value_or(enough), kMaxClips);
  return scaled;
}

LiveFigures run_live(const Scenario& scenario) {
  const ServerSetup setup = set_up(scenario);
  const TemporaryFolder folder;
  std::list<MountedDisks> mounts;
  std::vector<std::filesystem::path> disks;
  for (const DiskKind& kind : scenario.disk_kinds) {
    for (std::size_t each = 0; each < kind.count; ++each)
      disks.push_back(folder / fmt::format("disk{}", disks.size()));
    mounts.emplace_back(kind.speed, std::span(disks).last(kind.count));
  }
  for (std::filesystem::path& disk : disks) disk /= "stripecast";
  const std::filesystem::path library = make_live_library(
      folder.path(), disks, setup.library,
      {scenario.clips.value(), media::to_seconds(scenario.clip_length), scenario.bits_per_second});
  for (MountedDisks& each : mounts) each.order("timed");

  const LiveServer server(library, setup.engine, scenario.network_bits_per_second);
  LoadSettings load{.workload = scenario.workload,
                    .connections = {.max_silence = std::chrono::hours(24)},
                    .threads = 1};
  load.workload.behaviour = setup.behaviour;
  const std::jthread failure([&](const std::stop_token& stop) {
    if (!scenario.fail_at) return;
    storage::sleep_unless_stopped(*scenario.fail_at, stop);
    if (!stop.stop_requested()) mounts.front().kill_the_first();
  });
  const LoadResults results = server.play(load);
  return {{scenario.workload.viewers, results.viewing.totals_after(scenario.workload.warm_up),
           results.viewing.totals_after({}).hiccups},
          results.tester_was_bottleneck()};
}

}  // namespace stripecast::client
