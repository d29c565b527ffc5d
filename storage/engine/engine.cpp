#include "storage/engine/engine.hpp"

#include <fmt/format.h>
#include <poll.h>
#include <pthread.h>
#include <spdlog/spdlog.h>
#include <sys/eventfd.h>

#include <cerrno>

#include "storage/file.hpp"

namespace stripecast::storage {
namespace {

using scheduler::Direction;

// A reader needs room for the block that it sends, the next one, and a second try at either.
constexpr std::uint64_t kFewestCachedBlocks = 4;
constexpr std::chrono::seconds kLongestDrain{2};

Descriptor make_bell() {
  Descriptor bell(::eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK));
  if (!bell) throw_system_error("cannot make an eventfd", errno);
  return bell;
}

std::shared_ptr<BlockMemory> make_memory(std::uint64_t limit, const LibrarySettings& library) {
  const std::uint32_t stripe = stripe_size(library.block_size, library.redundancy);
  if (limit < kFewestCachedBlocks * stripe) {
    throw std::runtime_error(fmt::format("the cache must hold at least {} blocks, or {}KiB",
                                         kFewestCachedBlocks, kFewestCachedBlocks * stripe >> 10));
  }
  return std::make_shared<BlockMemory>(limit, stripe);
}

// The scheduler deals in reads, and with parity a block is several.
scheduler::PolicySettings policy_settings(std::size_t disks, const LibrarySettings& library,
                                          const EngineSettings& engine) {
  scheduler::PolicySettings settings{disks,
                                     piece_size(library.block_size, library.redundancy),
                                     kChunkSize,
                                     engine.round,
                                     engine.disk_budget,
                                     engine.is_greedy};
  if (settings.disk_budget) *settings.disk_budget *= static_cast<int>(library.redundancy.needed);
  return settings;
}

}  // namespace

Engine::Engine(Catalog catalog, DiskSet& disks, const LibrarySettings& library_settings,
               const EngineSettings& settings, BlockSource origin)
    : disks_(disks),
      settings_(settings),
      block_size_(library_settings.block_size),
      redundancy_(library_settings.redundancy),
      gate_(block_size_, !reads_ahead(settings.policy)),
      bell_(make_bell()),
      catalog_(std::move(catalog)),
      memory_(make_memory(settings.cache_bytes, library_settings)),
      dispatcher_(
          disks,
          make_policy(settings.policy, policy_settings(disks.size(), library_settings, settings)),
          settings.make_queue(bell_.get()), settings.hang_time),
      fetcher_(origin ? std::make_unique<Fetcher>(std::move(origin), [this] { ring(); }) : nullptr),
      cache_(
          dispatcher_, *memory_, gate_, block_size_, settings.policy,
          [this](BlobId blob, std::uint64_t block) { return locate(blob, block); }, fetcher_.get()),
      transfers_(dispatcher_) {
  memory_->on_room([this] { ring(); });
  thread_ = std::jthread([this](const std::stop_token& stop) { run(stop); });
}

Engine::~Engine() {
  stop();
  memory_->on_room(nullptr);
}

void Engine::read(ReaderId reader, Demand demand, DeliveryHandler handler) {
  post([this, reader, demand = std::move(demand), handler = std::move(handler)]() mutable {
    cache_.read(reader, demand, std::move(handler));
  });
}

void Engine::read_ahead(ReaderId reader, Demand demand, bool lacks_some) {
  post([this, reader, demand = std::move(demand)] { cache_.read(reader, demand, nullptr); },
       lacks_some);
}

void Engine::leave(ReaderId reader) {
  post([this, reader] { cache_.leave(reader); }, !reads_ahead(settings_.policy));
}

void Engine::write(Piece piece, Pages pages, scheduler::Duration patience,
                   TransferHandler handler) {
  transfer(Direction::kWrite, std::move(piece), std::move(pages), patience, std::move(handler));
}

std::future<int> Engine::check(Piece piece, scheduler::Duration patience) {
  auto promise = std::make_shared<std::promise<int>>();
  std::future<int> result = promise->get_future();
  transfer(Direction::kRead, std::move(piece), {}, patience,
           [promise](int error) { promise->set_value(error); });
  return result;
}

void Engine::transfer(Direction direction, Piece piece, Pages pages, scheduler::Duration patience,
                      TransferHandler handler) {
  post([=, this, piece = std::move(piece), pages = std::move(pages),
        handler = std::move(handler)]() mutable {
    if (!disks_[piece.disk].is_reachable()) return handler(ENODEV);
    transfers_.start(direction, std::move(piece), std::move(pages), Clock::now() + patience,
                     std::move(handler));
  });
}

template <typename Task>
std::future<std::invoke_result_t<Task>> Engine::ask(Task task) {
  auto packaged =
      std::make_shared<std::packaged_task<std::invoke_result_t<Task>()>>(std::move(task));
  auto result = packaged->get_future();
  post([packaged] { (*packaged)(); });
  return result;
}

std::future<void> Engine::relocate(std::vector<BlockAddress> blocks) {
  return ask([this, blocks = std::move(blocks)] {
    for (const BlockAddress& each : blocks) cache_.relocate(each.blob, each.block);
  });
}

std::future<std::vector<BlockAddress>> Engine::take_damage() {
  return ask([this] { return cache_.take_damage(); });
}

std::future<std::vector<BlockAddress>> Engine::take_fetched() {
  return ask([this] { return cache_.take_fetched(); });
}

void Engine::notice(DiskId disk) {
  post([this, disk] {
    scheduler::Policy& policy = dispatcher_.policy();
    while (policy.settings().disks < disks_.size()) policy.add_disk();
    if (disks_[disk].is_reachable()) {
      policy.forgive(disk);
      dispatcher_.monitor().judge(disk);
    }
    cache_.relocate_all();
    tell_the_gate();
  });
}

void Engine::report(std::function<void(EngineStats)> handler) {
  post([this, handler = std::move(handler)] {
    handler({dispatcher_.stats(), memory_->used(), memory_->limit(), cache_.fetch_stats()});
  });
}

void Engine::stop() {
  if (!thread_.joinable()) return;
  thread_.request_stop();
  ring();
  thread_.join();
}

void Engine::post(std::function<void()> message, bool is_pressing) {
  std::unique_lock lock(mail_mutex_);
  mail_.push_back(std::move(message));
  const bool rings = !has_rung_ && (is_pressing || !will_look_);
  has_rung_ = has_rung_ || rings;
  lock.unlock();
  if (rings) ring();
}

void Engine::ring() const { ::eventfd_write(bell_.get(), 1); }

void Engine::run(const std::stop_token& stop) {
  ::pthread_setname_np(::pthread_self(), "engine");
  while (!stop.stop_requested()) {
    dispatcher_.collect_results();
    cache_.collect_fetches();
    const auto next_look = read_mail();
    for (const DiskId disk : dispatcher_.monitor().take_hanging(Clock::now())) {
      transfers_.give_up_on(disk);
      cache_.give_up_on(disk);
    }
    // Whatever has woken us, the gate must hear of it before we sleep for long.
    const bool can_tell = Clock::now() >= next_telling_;
    if (can_tell) tell_the_gate();
    const auto wake = earlier(next_look, can_tell ? std::nullopt : std::optional(next_telling_));
    cache_.make_room();
    sleep_until(earlier(dispatcher_.start_transfers(), wake));
  }
  // Let the disks finish with our memory, but do not wait for one that hangs.
  const auto give_up = Clock::now() + kLongestDrain;
  for (dispatcher_.collect_results(); !dispatcher_.is_quiet() && Clock::now() < give_up;
       dispatcher_.collect_results()) {
    sleep_until(give_up);
  }
}

std::optional<scheduler::TimePoint> Engine::read_mail() {
  constexpr std::chrono::milliseconds kLongestUnread{10};
  std::unique_lock lock(mail_mutex_);
  const auto mail = std::exchange(mail_, {});
  has_rung_ = false;
  will_look_ = !mail.empty();
  lock.unlock();
  for (const auto& message : mail) message();
  return mail.empty() ? std::nullopt : std::optional(Clock::now() + kLongestUnread);
}

void Engine::tell_the_gate() {
  constexpr std::chrono::milliseconds kInterval{50};
  const auto now = Clock::now();
  next_telling_ = now + kInterval;
  scheduler::Supply supply = dispatcher_.monitor().supply(redundancy_, settings_.reserve_disks);
  supply.blocks_due = cache_.blocks_due(now + scheduler::Admission::kHorizon);
  cache_.hold_back(gate_.set_supply(supply));
}

void Engine::sleep_until(std::optional<scheduler::TimePoint> wake) const {
  timespec timeout{};
  if (wake) {
    const auto left = std::max(*wake - Clock::now(), Clock::duration::zero());
    const auto seconds = std::chrono::floor<std::chrono::seconds>(left);
    timeout = {seconds.count(), std::chrono::nanoseconds(left - seconds).count()};
  }
  pollfd bell{bell_.get(), POLLIN, 0};
  if (::ppoll(&bell, 1, wake ? &timeout : nullptr, nullptr) > 0) {
    eventfd_t rings = 0;
    ::eventfd_read(bell_.get(), &rings);
  }
}

std::vector<Piece> Engine::locate(BlobId blob, std::uint64_t block) {
  try {
    std::vector<Piece> pieces = catalog_.pieces(blob, block);
    std::erase_if(pieces, [this](const Piece& piece) {
      return index_of(piece.disk) >= dispatcher_.policy().settings().disks ||
             !disks_[piece.disk].is_reachable();
    });
    return pieces;
  } catch (const std::runtime_error& error) {
    spdlog::error("{}", error.what());
    return {};
  }
}

}  // namespace stripecast::storage
