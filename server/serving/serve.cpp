#include <fmt/format.h>
#include <spdlog/spdlog.h>

#include <csignal>

#include "server/access/token.hpp"
#include "server/control/control_server.hpp"
#include "server/http/http_server.hpp"
#include "server/logging/server_log.hpp"
#include "server/net/descriptor_limit.hpp"
#include "server/net/link_speed.hpp"
#include "server/net/network_threads.hpp"
#include "server/serving/default_cache.hpp"
#include "server/serving/extent_advice.hpp"
#include "server/serving/folder_watcher.hpp"
#include "server/serving/serve_options.hpp"
#include "storage/maintenance/background_tasks.hpp"
#include "storage/origin/catalog_sync.hpp"
#include "support/error.hpp"

namespace stripecast::server {
namespace {

void check_policy(const ServeOptions& options) {
  if (options.round && *options.round < std::chrono::milliseconds(1))
    throw UsageError("--round must be at least 1ms");
  if (options.policy != scheduler::PolicyKind::kLockstep) return;
  const storage::LibrarySettings library = storage::Catalog(options.library).settings();
  if (library.layout != scheduler::Layout::kRoundRobin || library.redundancy.has_parity()) {
    throw std::runtime_error(
        "--policy lockstep needs a library made with --layout round-robin and no parity");
  }
}

// Once the disks are open. Some descriptors are kept back for their growth, commands and uploads.
std::size_t connections_possible() {
  constexpr std::size_t kKeptBack = 200;
  const std::size_t left = descriptors_left();
  return left - std::min(kKeptBack, left * 3 / 4);
}

// Before any thread starts, so that all inherit it and only sigwait() sees them.
sigset_t block_signals() {
  sigset_t signals;
  ::sigemptyset(&signals);
  for (const int number : {SIGINT, SIGTERM, SIGHUP}) ::sigaddset(&signals, number);
  ::pthread_sigmask(SIG_BLOCK, &signals, nullptr);
  return signals;
}

storage::OpenSettings open_settings(const ServeOptions& options) {
  // A disk that is slower to answer than this is taken in once it does.
  constexpr std::chrono::seconds kDiskTimeout{2};
  return {{options.policy, options.round, options.disk_budget,
           options.cache_bytes ? *options.cache_bytes : default_cache_bytes(options.library),
           options.is_greedy, options.reserve_disks},
          kDiskTimeout,
          nullptr,
          options.capacity};
}

// The members are in the order in which they depend on each other.
class Server {
 public:
  Server(const ServeOptions& options, storage::LibraryLock lock)
      : options_(options),
        token_(read_token(options.library)),
        library_(std::move(lock), open_settings(options)),
        context_(*maintenance_, {TokenKeys(token_), options.is_private, options.encrypts_hls},
                 access_log_),
        rtsp_(context_, max_connections_),
        upload_manager_(options.library, *client_,
                        {options.max_upload.value_or(UploadLimits().bytes),
                         options.max_conversion.value_or(UploadLimits().time)}),
        network_(options.threads.value_or(std::max(1U, std::thread::hardware_concurrency())),
                 max_connections_) {}

  Server(const Server&) = delete;
  Server& operator=(const Server&) = delete;
  // Other threads wake tasks, so they must be still before the network goes.
  ~Server() {
    network_.stop();
    context_.stop();
    upload_manager_.stop();
    http_.stop();
    library_.engine().stop();
  }

  void run(const sigset_t& signals) {
    const BaseUrls plain = listen(nullptr);
    if (!options_.tls_certificate.empty())
      certificate_.emplace(options_.tls_certificate, options_.tls_key);
    const BaseUrls base_urls = certificate_ ? listen(&*certificate_) : plain;
    context_.set_base_urls(plain, base_urls);
    check_extents(library_);
    const ControlServer control(options_.library, *client_, base_urls);
    std::optional<FolderWatcher> watcher;
    if (!options_.watched_folder.empty()) watcher.emplace(options_.watched_folder, library_);

    spdlog::set_pattern("%Y-%m-%d %H:%M:%S.%e %l: %v");
    const storage::BackgroundSettings usual;
    // It ends first, and so cuts short the commands that `control` waits for.
    const storage::BackgroundTasks background(*maintenance_,
                                              {options_.rebuild_after.value_or(usual.rebuild_after),
                                               options_.scrub_every.value_or(usual.scrub_every)});
    wait_for_first_list();
    context_.send_monitor().start(network_.executors(), options_.network_bit_rate
                                                            ? *options_.network_bit_rate / 8
                                                            : link_speed(network_.addresses()));
    network_.start();
    print_urls(plain, base_urls);

    int received = 0;
    while (::sigwait(&signals, &received) == 0 && received == SIGHUP) reload();
    if (received == SIGTERM) drain(signals);
    spdlog::info("stopping");
  }

 private:
  BaseUrls listen(const Certificate* certificate) {
    const bool is_secure = certificate != nullptr;
    std::vector<asio::ip::address> proxies(options_.proxies.size());
    std::ranges::transform(options_.proxies, proxies.begin(),
                           [](const std::string& text) { return asio::ip::make_address(text); });
    const auto open = [&](std::string_view scheme, const std::string& address,
                          std::string_view refusal, NetworkThreads::ConnectionHandler handler) {
      const std::string name = fmt::format("{}{}", scheme, is_secure ? "s" : "");
      return fmt::format(
          "{}://{}", name,
          to_authority(network_.listen(address, "--" + name,
                                       {std::move(handler), refusal, certificate, proxies})));
    };
    return {open("http", is_secure ? options_.https : options_.http, kHttpTooManyConnections,
                 [this](TcpStream stream) { return http_.serve(std::move(stream)); }),
            open("rtsp", is_secure ? options_.rtsps : options_.rtsp, kRtspTooManyConnections,
                 [this](TcpStream stream) { return rtsp_.serve(std::move(stream)); })};
  }

  // A new node can serve without it, but a script that has just started one will ask for it.
  void wait_for_first_list() const {
    const storage::CatalogSync* const catalog_sync = maintenance_->catalog_sync();
    const auto give_up = Clock::now() + storage::kReadRetryTime;
    while (catalog_sync != nullptr && !catalog_sync->has_synced() && !catalog_sync->has_failed() &&
           Clock::now() < give_up)
      std::this_thread::sleep_for(storage::kPollInterval);
  }

  void print_urls(const BaseUrls& plain, const BaseUrls& base_urls) {
    constexpr std::size_t kMaxListed = 10;
    fmt::print("serving {} at {}/ and {}/\n", library_.folder().string(), plain.http, plain.rtsp);
    if (certificate_) fmt::print("and at {}/ and {}/\n", base_urls.http, base_urls.rtsp);
    const std::vector<storage::ClipEntry> clips =
        library_.list("", options_.is_private ? 0 : kMaxListed + 1);
    for (const storage::ClipEntry& clip :
         std::span(clips).first(std::min(clips.size(), kMaxListed))) {
      const Links links = links_to(clip.name, base_urls);
      fmt::print("\n  {}\n    {}\n    {}\n    {}\n", clip.name, links.mp4, links.hls, links.rtsp);
    }
    if (clips.size() > kMaxListed) fmt::print("\n  and more, listed at {}/\n", base_urls.http);
    if (options_.is_private)
      fmt::print("\nIt is private; `stripecast link` makes links to its clips.\n");
    if (options_.prints_login)
      fmt::print("\nOpen this to watch, upload and see the dashboard:\n  {}\n",
                 login_link(base_urls, token_));
    fmt::print("\nCtrl-C stops the server.\n");
    std::fflush(stdout);
  }

  void reload() {
    const auto attempt = [](const std::function<void()>& step) {
      try {
        step();
      } catch (const std::runtime_error& error) {
        spdlog::error("{}; going on as before", error.what());
      }
    };
    attempt([this] { access_log_.reopen(); });
    attempt([this] {
      if (!certificate_) return;
      certificate_->reload();
      spdlog::info("read the certificate again");
    });
  }

  // It goes on listening, since a viewer of HLS may need a new connection. Another signal ends it.
  void drain(const sigset_t& signals) {
    context_.views().begin_draining();
    const auto is_busy = [this] {
      return context_.views().metrics().viewers() > 0 || !upload_manager_.uploads().empty();
    };
    if (is_busy())
      spdlog::info("draining: {} views may finish", context_.views().metrics().viewers());
    constexpr timespec kPollInterval{0, 100'000'000};
    for (const auto end = Clock::now() + options_.drain_time; is_busy() && Clock::now() < end;) {
      if (const int received = ::sigtimedwait(&signals, nullptr, &kPollInterval);
          received == SIGINT || received == SIGTERM)
        return;
    }
  }

  const ServeOptions& options_;
  std::string token_;
  AccessLog access_log_{options_.access_log, options_.log_format};
  std::optional<Certificate> certificate_;
  storage::Library library_;
  std::size_t max_connections_ = std::min(options_.max_connections, connections_possible());
  std::shared_ptr<storage::Maintenance> maintenance_ =
      std::make_shared<storage::Maintenance>(library_);
  std::unique_ptr<LibraryClient> client_ = make_local_client(maintenance_);
  ServerContext context_;
  RtspServer rtsp_;
  UploadManager upload_manager_;
  HttpServer http_{context_, rtsp_, upload_manager_};

  NetworkThreads network_;
};

}  // namespace

void serve(const ServeOptions& options) {
  storage::Catalog::require(options.library);
  check_policy(options);
  auto lock = lock_unless_served(options.library);
  if (!lock)
    throw std::runtime_error("another server is already serving " + options.library.string());
  std::signal(SIGPIPE, SIG_IGN);  // sendfile has no flag against it.
  const sigset_t signals = block_signals();
  server_log();
  Server(options, std::move(*lock)).run(signals);
}

}  // namespace stripecast::server
