#include <fmt/format.h>
#include <poll.h>
#include <unistd.h>

#include <csignal>
#include <list>

#include "client/rig/fuse/mounted_drive.hpp"
#include "support/cli_values.hpp"

namespace stripecast::client {
namespace {

constexpr std::array<std::pair<std::string_view, DriveFault>, 5> kFaultNames{
    {{"well", DriveFault::kNone},
     {"dead", DriveFault::kDead},
     {"slow", DriveFault::kSlow},
     {"hang", DriveFault::kHanging},
     {"rot", DriveFault::kRotting}}};

void obey(std::string_view order, std::list<MountedDrive>& mounts) {
  const auto* const fault =
      std::ranges::find(kFaultNames, order, [](const auto& each) { return each.first; });
  if (fault != kFaultNames.end()) {
    mounts.front().drive().set_fault(fault->second);
  } else if (order == "timed" || order == "untimed") {
    for (MountedDrive& mount : mounts) mount.set_timed(order == "timed");
  } else {
    throw std::runtime_error(fmt::format("{:?} is no order; see --help", order));
  }
  fmt::print("{}\n", order);
  std::fflush(stdout);
}

// False at the end of the input.
bool take_orders(std::string& input, std::list<MountedDrive>& mounts) {
  std::array<char, 256> buffer{};
  const ssize_t count = ::read(STDIN_FILENO, buffer.data(), buffer.size());
  if (count <= 0) return false;
  input.append(buffer.data(), count);
  for (std::size_t end = 0; (end = input.find('\n')) != std::string::npos; input.erase(0, end + 1))
    obey(input.substr(0, end), mounts);
  return true;
}

// Until the input ends, a folder is unmounted or a signal comes.
void serve(std::list<MountedDrive>& mounts) {
  std::vector<pollfd> watched{{STDIN_FILENO, POLLIN}};
  for (const MountedDrive& mount : mounts) watched.push_back({mount.descriptor(), POLLIN});
  sigset_t no_signals;
  ::sigemptyset(&no_signals);
  for (std::string input;;) {
    std::optional<scheduler::TimePoint> next;
    for (MountedDrive& mount : mounts)
      next = scheduler::earlier(next, mount.drive().advance(std::chrono::steady_clock::now()));
    const auto now = std::chrono::steady_clock::now();
    const auto wait = std::clamp<std::chrono::nanoseconds>(
        next.value_or(scheduler::TimePoint::max()) - now, {}, std::chrono::milliseconds(500));
    const timespec timeout{0, wait.count()};
    if (::ppoll(watched.data(), watched.size(), &timeout, &no_signals) < 0) return;
    if (watched.front().revents != 0 && !take_orders(input, mounts)) return;
    for (auto each = watched.begin(); MountedDrive & mount : mounts) {
      if ((++each)->revents != 0 && !mount.serve()) return;
    }
  }
}

// They then end the wait in serve(), and so the folders are unmounted.
void catch_signals() {
  sigset_t signals;
  ::sigemptyset(&signals);
  for (const int number : {SIGINT, SIGTERM, SIGHUP, SIGPIPE}) {
    std::signal(number, [](int /*number*/) {});
    ::sigaddset(&signals, number);
  }
  ::sigprocmask(SIG_BLOCK, &signals, nullptr);
}

int run(int argc, const char* const* argv) {
  CLI::App app(
      "Mounts folders that behave like hard disks, and keeps their files in memory.\n"
      "It takes orders from standard input, one a line, and repeats each once it holds:\n"
      "  untimed, timed                whether transfers take any time\n"
      "  dead, slow, hang, rot, well   the fault of the first disk\n"
      "At the end of its input it unmounts the folders.",
      "stripecast-disks");
  std::vector<std::filesystem::path> folders;
  scheduler::Duration seek = std::chrono::milliseconds(10);
  std::uint64_t bytes_per_second = 200'000'000;
  ModelledDrive::Shape shape{.chunk_bytes = 512 << 10};
  app.add_option("FOLDER", folders, "One for each disk or RAID")->required()->type_name("");
  add_duration_option(app, "--seek-time", seek, "Of each seek (default 10ms)");
  add_size_option(app, "--transfer", bytes_per_second,
                  "What a disk transfers in a second (default 200MB)");
  add_number_option(app, "--mirror-pairs", shape.mirror_pairs, 0, 1000,
                    "Makes each folder a RAID 10 of twice as many disks");
  add_size_option(app, "--chunk", shape.chunk_bytes, "Of that RAID (default 512KiB)");
  if (const auto status = parse_command_line(app, argc, argv)) return *status;
  if (bytes_per_second == 0 || shape.chunk_bytes == 0)
    throw std::runtime_error("a size must not be zero");
  shape.speed = {std::chrono::duration<double>(seek).count(),
                 static_cast<double>(bytes_per_second)};

  catch_signals();
  PageStore pages;
  std::list<MountedDrive> mounts;
  for (const std::filesystem::path& folder : folders) mounts.emplace_back(folder, shape, pages);
  serve(mounts);
  return 0;
}

}  // namespace

}  // namespace stripecast::client

int main(int argc, char** argv) try {
  return stripecast::client::run(argc, argv);
} catch (const std::exception& error) {
  std::fprintf(stderr, "stripecast-disks: %s\n", error.what());
  return 1;
}
