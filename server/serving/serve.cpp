#include <fmt/format.h>
#include <spdlog/spdlog.h>
#include <unistd.h>

#include <csignal>

#include "server/backup/backup_job.hpp"
#include "server/control/control_server.hpp"
#include "server/http/http_server.hpp"
#include "server/logging/server_log.hpp"
#include "server/net/descriptor_limit.hpp"
#include "server/net/link_speed.hpp"
#include "server/net/network_threads.hpp"
#include "server/playback/view_counter.hpp"
#include "server/serving/default_cache.hpp"
#include "server/serving/extent_advice.hpp"
#include "server/serving/folder_watcher.hpp"
#include "server/serving/hand_over.hpp"
#include "server/serving/preparations.hpp"
#include "server/serving/serve_options.hpp"
#include "server/serving/service.hpp"
#include "server/serving/startup_message.hpp"
#include "storage/maintenance/background_tasks.hpp"
#include "storage/origin/catalog_sync.hpp"
#include "support/error.hpp"

namespace stripecast::server {
namespace {

// Once the disks are open. Some descriptors are kept back for their growth, commands and uploads.
std::size_t connections_possible() {
  constexpr std::size_t kKeptBack = 200;
  const std::size_t left = descriptors_left();
  return left - std::min(kKeptBack, left * 3 / 4);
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

std::vector<asio::ip::address> proxies_of(const ServeOptions& options) {
  std::vector<asio::ip::address> proxies(options.proxies.size());
  std::ranges::transform(options.proxies, proxies.begin(),
                         [](const std::string& text) { return asio::ip::make_address(text); });
  return proxies;
}

// The members are in the order in which they depend on each other.
class Server {
 public:
  Server(const ServeOptions& options, Preparations& prepared, storage::LibraryLock lock,
         const Signals& signals)
      : options_(options),
        prepared_(prepared),
        signals_(signals),
        library_(std::move(lock), open_settings(options)),
        context_(*maintenance_,
                 {TokenKeys(prepared.token), options.is_private, options.encrypts_hls},
                 prepared.access_log),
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
    stop_tasks();
    hand_over_listener_.reset();
    network_.stop();
    context_.stop();
    upload_manager_.stop();
    backup_.stop();
    http_.stop();
    library_.engine().stop();
  }

  void start(std::span<const ViewRegistry::Admitted> admitted) {
    const BaseUrls plain = listen(nullptr);
    const BaseUrls base_urls = prepared_.certificate ? listen(&*prepared_.certificate) : plain;
    context_.set_base_urls(plain, base_urls);
    http_.views().take_over(admitted);
    check_extents(library_);
    control_.emplace(options_.library, *client_, context_.key_set(), base_urls);
    // Only now, so that no command's change can be missed.
    context_.key_set().reload();
    if (!options_.watched_folder.empty()) watcher_.emplace(options_.watched_folder, library_);

    spdlog::set_pattern("%Y-%m-%d %H:%M:%S.%e %l: %v");
    const storage::BackgroundSettings usual;
    background_.emplace(*maintenance_, storage::BackgroundSettings{
                                           options_.rebuild_after.value_or(usual.rebuild_after),
                                           options_.scrub_every.value_or(usual.scrub_every)});
    wait_for_first_list();
    context_.send_monitor().start(network_.executors(), options_.network_bit_rate
                                                            ? *options_.network_bit_rate / 8
                                                            : link_speed(network_.addresses()));
    counter_.emplace(options_.library, context_.views().metrics());
    hand_over_listener_.emplace(options_.library);
    network_.start();
  }

  void replace(Predecessor predecessor) {
    predecessor.take_newcomers();
    load_follower_ = std::move(predecessor).follow_load(library_.engine().admission());
    spdlog::info("took over from the server before");
  }

  void print_urls() { print_startup_message(options_, context_, prepared_.token); }

  void run() {
    for (int received = 0; received != SIGINT;) {
      received = signals_.wait(std::nullopt, hand_over_listener_->descriptor());
      if (received == SIGHUP) reload();
      if (received == SIGTERM) {
        drain();
        break;
      }
      if (const auto successor = received == 0 ? hand_over() : std::nullopt) {
        finish_views(*successor);
        break;
      }
    }
    spdlog::info("stopping");
  }

 private:
  BaseUrls listen(const Certificate* certificate) {
    const auto open = [&](std::string_view scheme, std::string_view refusal,
                          NetworkThreads::ConnectionHandler handler) {
      const std::string name = fmt::format("{}{}", scheme, certificate != nullptr ? "s" : "");
      return fmt::format("{}://{}", name,
                         to_authority(network_.listen(
                             prepared_.sockets.at(name).socket,
                             {std::move(handler), refusal, certificate, proxies_of(options_)})));
    };
    return {open("http", kHttpTooManyConnections,
                 [this](TcpStream stream) { return http_.serve(std::move(stream)); }) +
                options_.base_path,
            open("rtsp", kRtspTooManyConnections,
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

  void reload() {
    const auto attempt = [](const std::function<void()>& step) {
      try {
        step();
      } catch (const std::runtime_error& error) {
        spdlog::error("{}; going on as before", error.what());
      }
    };
    attempt([this] { prepared_.access_log.reopen(); });
    attempt([this] {
      if (!prepared_.certificate) return;
      prepared_.certificate->reload();
      spdlog::info("read the certificate again");
    });
  }

  // Or until the time is up, or a signal to stop comes, which it returns.
  std::optional<int> wait_while(const std::function<bool()>& is_busy, Clock::duration time) {
    constexpr std::chrono::milliseconds kPollInterval{100};
    for (const auto end = Clock::now() + time; is_busy() && Clock::now() < end;) {
      const int received = signals_.wait(kPollInterval);
      if (received == SIGHUP) reload();
      if (received == SIGINT || received == SIGTERM) return received;
    }
    return std::nullopt;
  }

  // It goes on listening, since a viewer of HLS may need a new connection.
  void drain() {
    hand_over_listener_.reset();
    context_.views().begin_draining();
    const auto is_busy = [this] {
      return context_.views().metrics().open_views() > 0 || !upload_manager_.uploads().empty();
    };
    if (is_busy())
      spdlog::info("draining: {} views may finish", context_.views().metrics().open_views());
    wait_while(is_busy, options_.drain_time);
  }

  // Empty unless another server has asked, and now serves.
  std::optional<Successor> hand_over() try {
    std::optional<Successor> successor = hand_over_listener_->accept();
    if (!successor) return std::nullopt;
    successor->give_sockets(prepared_.sockets);
    successor->wait_until_library_is_wanted();
    if (!has_unlocked_) unlock_library();
    try {
      successor->report_unlocked(http_.views().admitted());
      successor->wait_until_it_serves();
    } catch (const ChannelClosed&) {
      spdlog::error(
          "the new server has failed. Viewers go on here, but nothing can be changed or repaired "
          "until another takes over");
      throw;
    }
    network_.stop_listening();
    prepared_.sockets.clear();
    hand_over_listener_.reset();
    http_.hand_over().closes_connections = true;
    http_.views().stop_reading_ahead();
    return successor;
  } catch (const std::runtime_error& error) {
    spdlog::debug("no hand-over: {}", error.what());
    return std::nullopt;
  }

  void unlock_library() {
    spdlog::info("handing over to a new server");
    HandOverState& state = http_.hand_over();
    state.refuses_changes = true;
    control_->stop_accepting();
    const auto is_busy = [&] { return state.changes_under_way > 0 || control_->is_busy(); };
    // The signal must end the wait that follows too.
    if (const auto received = wait_while(is_busy, options_.drain_time))
      ::kill(::getpid(), *received);
    library_.stop_changes();
    stop_tasks();
    upload_manager_.stop();
    backup_.stop();
    hand_over_listener_->give_up_name();
    library_.unlock();
    has_unlocked_ = true;
  }

  // Viewers of HLS and DASH move on with their next connection. The others must end here.
  void finish_views(const Successor& successor) {
    PlaybackMetrics& metrics = context_.views().metrics();
    auto reported_at = Clock::now() - std::chrono::seconds(1);
    std::uint64_t sent = metrics.bytes_sent();
    const auto is_busy = [&] {
      if (const double seconds = media::to_seconds(Clock::now() - reported_at); seconds >= 1) {
        reported_at = Clock::now();
        const std::uint64_t before = std::exchange(sent, metrics.bytes_sent());
        successor.report_load(library_.engine().admission().stats(reported_at).load,
                              static_cast<double>(sent - before) / seconds);
      }
      return network_.has_connections() || rtsp_.has_sessions();
    };
    spdlog::info("handed over; {} views may finish here", metrics.open_views());
    wait_while(is_busy, options_.hand_over_time);
  }

  // The background tasks end first, and so cut short the commands that `control_` waits for.
  void stop_tasks() {
    background_.reset();
    watcher_.reset();
    control_.reset();
  }

  const ServeOptions& options_;
  Preparations& prepared_;
  const Signals& signals_;
  storage::Library library_;
  std::size_t max_connections_ = std::min(options_.max_connections, connections_possible());
  std::shared_ptr<storage::Maintenance> maintenance_ =
      std::make_shared<storage::Maintenance>(library_);
  std::unique_ptr<LibraryClient> client_ = make_local_client(maintenance_);
  ServerContext context_;
  RtspServer rtsp_;
  UploadManager upload_manager_;
  BackupJob backup_{options_.library, *client_, options_.export_folder};
  HttpServer http_{
      context_, rtsp_, upload_manager_, backup_, {options_.base_path, proxies_of(options_)}};
  NetworkThreads network_;
  std::optional<ControlServer> control_;
  std::optional<FolderWatcher> watcher_;
  std::optional<storage::BackgroundTasks> background_;
  std::optional<ViewCounter> counter_;
  std::jthread load_follower_;
  std::optional<HandOverListener> hand_over_listener_;
  bool has_unlocked_ = false;
};

}  // namespace

void serve(const ServeOptions& options) {
  storage::Catalog::require(options.library);
  check_policy(options);
  StartupNotice notice(options.detaches);
  std::optional<Predecessor> predecessor =
      options.takes_over ? Predecessor::connect(options.library) : std::nullopt;
  const auto take_lock = [&options] {
    auto lock = lock_unless_served(options.library);
    if (lock) return std::move(*lock);
    throw std::runtime_error(fmt::format(
        "another server is already serving {}; {}", options.library.string(),
        options.takes_over ? "it is stopping or too old to hand over, so let it end first"
                           : "--take-over replaces it"));
  };
  std::optional<storage::LibraryLock> lock;
  if (predecessor) {
    check_library_for_take_over(options);
  } else {
    lock = take_lock();
  }

  const Signals signals;
  server_log();
  Preparations prepared(options);
  prepared.open_sockets(options, predecessor ? predecessor->ask_for_sockets() : ListeningSockets());
  std::vector<ViewRegistry::Admitted> admitted;
  if (predecessor) admitted = predecessor->ask_for_library();
  Server server(options, prepared, lock ? std::move(*lock) : take_lock(), signals);
  server.start(admitted);
  // Before the old one may end, or systemd would take that for the end of the service.
  tell_systemd_ready();
  if (predecessor) server.replace(std::move(*predecessor));
  server.print_urls();
  notice.send();
  server.run();
}

}  // namespace stripecast::server
