#include "client/live/live_server.hpp"

#include <fmt/format.h>

#include <boost/json/parse.hpp>
#include <cstdlib>

#include "client/load/discovery.hpp"
#include "support/text.hpp"

namespace stripecast::client {
namespace {

namespace fs = std::filesystem;

std::string server_program() {
  return fs::read_symlink("/proc/self/exe").replace_filename("stripecast");
}

std::string clip_name(std::size_t clip) { return fmt::format("{:06}", clip); }

// Filler and a tiny rate buffer make the bit rate constant to within a frame or two.
void make_clips(const fs::path& folder, const LibraryShape& shape,
                std::chrono::microseconds round) {
  constexpr double kFramesPerRound = 10;
  constexpr double kBlockFill = 0.99;  // The rest is for the file's index.
  const double seconds = media::to_seconds(round);
  const double bits_per_second = kBlockFill * kLiveBlockSize * 8 / seconds;
  const fs::path first = folder / (clip_name(0) + ".mp4");
  fs::create_directory(folder);
  const std::string options = fmt::format(
      "ffmpeg -nostdin -v error -f lavfi -i color=size=16x16:rate={0} -frames:v {1} -c:v libx264 "
      "-bf 0 "
      "-b:v {2:.0f} -minrate {2:.0f} -maxrate {2:.0f} -bufsize {3:.0f} -x264-params filler=1",
      kFramesPerRound / seconds, kFramesPerRound * static_cast<double>(shape.clip_blocks),
      bits_per_second, bits_per_second * seconds / kFramesPerRound * 1.5);
  const std::vector<std::string_view> words = split(options, ' ');
  std::vector<std::string> command(words.begin(), words.end());
  command.push_back(first);
  run_program(command);
  for (std::size_t clip = 1; clip < shape.clips; ++clip)
    fs::create_symlink(first, folder / (clip_name(clip) + ".mp4"));
}

}  // namespace

TemporaryFolder::TemporaryFolder() {
  std::string name = fs::temp_directory_path() / "stripecast-bench-XXXXXX";
  if (::mkdtemp(name.data()) == nullptr)
    throw std::system_error(errno, std::generic_category(), "cannot make " + name);
  path_ = name;
}

TemporaryFolder::~TemporaryFolder() {
  std::error_code ignored;
  fs::remove_all(path_, ignored);
}

LiveServer::LiveServer(const SimulationSettings& settings, std::chrono::microseconds round)
    : shape_(settings.library) {
  const std::string library = folder_.path() / "library";
  make_clips(folder_.path() / "clips", shape_, round);
  std::vector<std::string> init{server_program(),
                                "init",
                                library,
                                fmt::format("--copies={}", shape_.copies),
                                fmt::format("--block-size={}", kLiveBlockSize),
                                fmt::format("--layout={}", name_of(shape_.layout)),
                                fmt::format("--seed={}", settings.seed)};
  for (std::size_t disk = 0; disk < shape_.disks; ++disk)
    init.push_back(fmt::format("--disk={}/disk{}", library, disk));
  run_program(init);
  run_program({server_program(), "add", library, folder_.path() / "clips"});

  server_.emplace(std::vector<std::string>{server_program(), "serve", library, "--http=127.0.0.1:0",
                                           "--rtsp=127.0.0.1:0",
                                           fmt::format("--policy={}", name_of(settings.policy)),
                                           fmt::format("--round={}us", round.count()),
                                           fmt::format("--disk-budget={}", settings.disk_budget)});
  const std::string line = server_->read_line().value_or("");
  const std::size_t start = line.rfind("http://");
  if (start == std::string::npos) {
    server_->wait();
    throw std::runtime_error("the server did not say where it listens");
  }
  url_ = line.substr(start, line.find("/ ", start) - start);
}

Placement LiveServer::placement() const {
  Placement placement;
  for (std::size_t clip = 0; clip < shape_.clips; ++clip) {
    const boost::json::value details =
        boost::json::parse(fetch(url_ + "/api/clips/" + clip_name(clip)));
    for (const boost::json::value& block : details.at("blocks").as_array()) {
      auto& copies = placement.emplace_back();
      for (const auto& disk : block.as_array())
        copies.push_back(scheduler::disk_at(disk.to_number<std::size_t>()));
    }
  }
  if (placement.size() != shape_.clips * shape_.clip_blocks) {
    throw std::runtime_error("ffmpeg did not make clips of the size asked for");
  }
  return placement;
}

}  // namespace stripecast::client
