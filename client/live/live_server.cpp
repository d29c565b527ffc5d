#include "client/live/live_server.hpp"

#include <fmt/format.h>

#include "client/interruption.hpp"
#include "client/load/discovery.hpp"
#include "support/text.hpp"

namespace stripecast::client {
namespace {

namespace fs = std::filesystem;

// Filler and a tiny rate buffer make the bit rate constant to within a frame or two.
void make_clips(const fs::path& folder, const LiveClips& clips) {
  constexpr double kVideoShare = 0.99;  // The rest is for the file's index.
  const double bits_per_second = kVideoShare * clips.bits_per_second;
  const fs::path first = folder / (live_clip_name(0) + ".mp4");
  fs::create_directory(folder);
  const std::string options = fmt::format(
      "ffmpeg -nostdin -v error -f lavfi -i color=size=16x16:rate={0} -frames:v {1:.0f} "
      "-c:v libx264 -bf 0 -g 25 -b:v {2:.0f} -minrate {2:.0f} -maxrate {2:.0f} -bufsize {3:.0f} "
      "-x264-params filler=1",
      clips.frames_per_second, clips.frames_per_second * clips.seconds, bits_per_second,
      bits_per_second / clips.frames_per_second * 1.5);
  const std::vector<std::string_view> words = split(options, ' ');
  std::vector<std::string> command(words.begin(), words.end());
  command.push_back(first);
  run_program(command);
  for (std::size_t clip = 1; clip < clips.count; ++clip)
    fs::create_symlink(first, folder / (live_clip_name(clip) + ".mp4"));
}

}  // namespace

std::string live_clip_name(std::size_t clip) { return fmt::format("{:06}", clip); }

std::string path_of_program(std::string_view name) {
  return fs::read_symlink("/proc/self/exe").replace_filename(name);
}

fs::path make_live_library(const fs::path& folder, std::span<const fs::path> disks,
                           const storage::LibrarySettings& settings, const LiveClips& clips) {
  const fs::path library = folder / "library";
  const auto [needed, pieces] = settings.redundancy;
  make_clips(folder / "clips", clips);
  std::vector<std::string> init{
      path_of_program("stripecast"),
      "init",
      library,
      needed > 1 ? fmt::format("--parity={}+{}", needed, pieces - needed)
                 : fmt::format("--copies={}", pieces),
      fmt::format("--block-size={}", settings.block_size),
      fmt::format("--extent-size={}", settings.block_size * settings.extent_length()),
      fmt::format("--layout={}", name_of(settings.layout)),
      fmt::format("--seed={}", settings.seed)};
  for (const fs::path& disk : disks) init.push_back("--disk=" + disk.string());
  run_program(init);
  run_program({path_of_program("stripecast"), "add", library, folder / "clips"});
  return library;
}

LiveServer::LiveServer(const fs::path& library, const storage::EngineSettings& engine,
                       std::optional<double> network_bits_per_second) {
  std::vector<std::string> serve{path_of_program("stripecast"),
                                 "serve",
                                 library,
                                 "--http=127.0.0.1:0",
                                 "--rtsp=127.0.0.1:0",
                                 fmt::format("--policy={}", name_of(engine.policy)),
                                 fmt::format("--cache={}", engine.cache_bytes)};
  if (engine.round)
    serve.push_back(fmt::format("--round={}us", *engine.round / media::MediaTime(1)));
  if (engine.disk_budget) serve.push_back(fmt::format("--disk-budget={}", *engine.disk_budget));
  if (engine.is_greedy) serve.emplace_back("--greedy");
  if (network_bits_per_second)
    serve.push_back(fmt::format("--network={:.0f}", *network_bits_per_second));
  server_.emplace(serve);

  const std::string line = server_->read_line().value_or("");
  const std::size_t start = line.rfind("http://");
  if (start == std::string::npos) {
    server_->wait();
    throw std::runtime_error("the server did not say where it listens");
  }
  url_ = line.substr(start, line.find("/ ", start) - start);
}

LoadResults LiveServer::play(const LoadSettings& settings) const {
  const Workload& workload = settings.workload;
  DiscoveredClips found = discover({{url_}, workload.protocol}, settings.connections);
  ClipChooser chooser(workload, found.clips.size());
  LoadResults results = run_load(settings, found.clips, chooser);
  throw_if_interrupted();
  return results;
}

}  // namespace stripecast::client
