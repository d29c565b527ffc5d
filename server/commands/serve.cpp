#include <fmt/format.h>
#include <spdlog/spdlog.h>
#include <sys/resource.h>

#include <csignal>

#include "media/text/encoding.hpp"
#include "server/commands/commands.hpp"
#include "server/control/control_server.hpp"
#include "server/http/http_server.hpp"
#include "server/net/network.hpp"
#include "storage/upkeep/caretaker.hpp"

namespace stripecast::server {
namespace {

void check_policy(const ServeOptions& options) {
  if (options.round && *options.round < std::chrono::milliseconds(1)) {
    throw UsageError("--round must be at least 1ms");
  }
  if (options.policy != scheduler::PolicyKind::kLockstep) return;
  const storage::LibrarySettings library = storage::Catalog(options.library).settings();
  if (library.layout != scheduler::Layout::kRoundRobin || library.redundancy.has_parity()) {
    throw std::runtime_error(
        "--policy lockstep needs a library made with --layout round-robin and no parity");
  }
}

void allow_many_connections() {
  rlimit files{};
  ::getrlimit(RLIMIT_NOFILE, &files);
  files.rlim_cur = files.rlim_max;
  ::setrlimit(RLIMIT_NOFILE, &files);
}

// Before any thread starts, so that all inherit it and only sigwait() sees them.
sigset_t block_stop_signals() {
  sigset_t signals;
  ::sigemptyset(&signals);
  for (const int number : {SIGINT, SIGTERM}) {
    ::sigaddset(&signals, number);
  }
  ::pthread_sigmask(SIG_BLOCK, &signals, nullptr);
  return signals;
}

void print_urls(storage::Library& library, const std::string& http, const std::string& rtsp) {
  constexpr std::size_t kMostListed = 10;
  const std::vector<storage::ClipEntry> clips = library.list("", kMostListed + 1);
  fmt::print("serving {} at http://{}/ and rtsp://{}/\n", library.folder().string(), http, rtsp);
  for (const storage::ClipEntry& clip :
       std::span(clips).first(std::min(clips.size(), kMostListed))) {
    fmt::print(
        "\n  {0}\n    http://{1}/clips/{3}/video.mp4\n    http://{1}/clips/{3}/master.m3u8\n    "
        "rtsp://{2}/{3}\n",
        clip.name, http, rtsp, media::percent_encode(clip.name));
  }
  if (clips.size() > kMostListed) fmt::print("\n  and more, listed at http://{}/\n", http);
  fmt::print("\nCtrl-C stops the server.\n");
  std::fflush(stdout);
}

// Other threads wake tasks, so they must be still before the network goes.
class StopInOrder {
 public:
  StopInOrder(Network& network, HttpServer& http, storage::Engine& engine)
      : network_(network), http_(http), engine_(engine) {}
  StopInOrder(const StopInOrder&) = delete;
  StopInOrder& operator=(const StopInOrder&) = delete;
  ~StopInOrder() {
    network_.stop();
    http_.stop();
    engine_.stop();
  }

 private:
  Network& network_;
  HttpServer& http_;
  storage::Engine& engine_;
};

}  // namespace

void serve(const ServeOptions& options) {
  storage::Catalog::require(options.library);
  check_policy(options);
  auto lock = lock_unless_served(options.library);
  if (!lock) {
    throw std::runtime_error("another server is already serving " + options.library.string());
  }
  allow_many_connections();
  std::signal(SIGPIPE, SIG_IGN);  // sendfile has no flag against it.
  const sigset_t stop_signals = block_stop_signals();

  // A disk that is slower to answer than this is taken in once it does.
  constexpr std::chrono::seconds kDiskPatience{2};
  storage::Library library(
      std::move(*lock), {{options.policy, options.round, options.disk_budget, options.cache_bytes,
                          options.is_greedy, options.reserve_disks},
                         kDiskPatience});
  const auto upkeep = std::make_shared<storage::Upkeep>(library);
  Stage stage(*upkeep);
  RtspServer rtsp(stage);
  HttpServer http(stage, rtsp);
  Network network(options.threads.value_or(std::max(1U, std::thread::hardware_concurrency())));
  const StopInOrder stop_in_order(network, http, library.engine());
  const auto http_endpoint = network.listen(
      options.http, "--http", [&http](Stream stream) { return http.serve(std::move(stream)); });
  const auto rtsp_endpoint = network.listen(
      options.rtsp, "--rtsp", [&rtsp](Stream stream) { return rtsp.serve(std::move(stream)); });
  stage.set_rtsp_port(rtsp_endpoint.port());
  const std::unique_ptr<Librarian> librarian = make_local_librarian(upkeep);
  const ControlServer control(options.library, *librarian);

  spdlog::set_pattern("%Y-%m-%d %H:%M:%S.%e %l: %v");
  storage::CareSettings care;
  care.rebuild_after = options.rebuild_after.value_or(care.rebuild_after);
  care.scrub_every = options.scrub_every.value_or(care.scrub_every);
  // It ends first, and so cuts short the commands that `control` waits for.
  const storage::Caretaker caretaker(*upkeep, care);
  network.start();
  print_urls(library, to_authority(http_endpoint), to_authority(rtsp_endpoint));
  int received = 0;
  ::sigwait(&stop_signals, &received);
  spdlog::info("stopping");
}

}  // namespace stripecast::server
