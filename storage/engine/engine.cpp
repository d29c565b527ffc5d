#include "storage/engine/engine.hpp"

#include <fmt/format.h>
#include <poll.h>
#include <pthread.h>
#include <spdlog/spdlog.h>
#include <sys/eventfd.h>

#include <cerrno>

namespace stripecast::storage {
namespace {

using Clock = std::chrono::steady_clock;

// A reader needs room for the block that it sends, the next one, and a second try at either.
constexpr std::uint64_t kFewestCachedBlocks = 4;
constexpr std::chrono::seconds kLongestDrain{2};

Descriptor make_bell() {
  Descriptor bell(::eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK));
  if (!bell) throw_system_error("cannot make an eventfd", errno);
  return bell;
}

std::shared_ptr<BlockMemory> make_memory(std::uint64_t limit, std::uint32_t block_size) {
  if (limit < kFewestCachedBlocks * block_size) {
    throw std::runtime_error(fmt::format("the cache must hold at least {} blocks, or {}KiB",
                                         kFewestCachedBlocks,
                                         kFewestCachedBlocks * block_size >> 10));
  }
  return std::make_shared<BlockMemory>(limit, block_size);
}

}  // namespace

Engine::Engine(const std::filesystem::path& library, const DiskSet& disks, std::uint32_t block_size,
               const EngineSettings& settings)
    : disks_(disks),
      settings_(settings),
      block_size_(block_size),
      bell_(make_bell()),
      catalog_(library),
      memory_(make_memory(settings.cache_bytes, block_size)),
      dispatcher_(disks,
                  make_policy(settings.policy, {disks.size(), block_size, kChunkSize,
                                                settings.round, settings.disk_budget}),
                  settings.make_queue(bell_.get())),
      cache_(dispatcher_, *memory_, settings.policy,
             [this](BlobId blob, std::uint64_t block) { return locate(blob, block); }),
      writes_(dispatcher_) {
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

void Engine::leave(ReaderId reader) {
  post([this, reader] { cache_.leave(reader); });
}

void Engine::write(scheduler::Copy slot, std::shared_ptr<Buffer> buffer, std::uint32_t bytes,
                   WriteHandler handler) {
  post([this, slot, buffer = std::move(buffer), bytes, handler = std::move(handler)]() mutable {
    writes_.write(slot, std::move(buffer), bytes, Clock::now() + kBackgroundPatience,
                  std::move(handler));
  });
}

void Engine::report(std::function<void(EngineStats)> handler) {
  post([this, handler = std::move(handler)] {
    handler({dispatcher_.stats(), memory_->used(), memory_->limit()});
  });
}

void Engine::stop() {
  if (!thread_.joinable()) return;
  thread_.request_stop();
  ring();
  thread_.join();
}

void Engine::post(std::function<void()> message) {
  std::unique_lock lock(mail_mutex_);
  mail_.push_back(std::move(message));
  const bool is_first = mail_.size() == 1;
  lock.unlock();
  if (is_first) ring();
}

void Engine::ring() const { ::eventfd_write(bell_.get(), 1); }

void Engine::run(const std::stop_token& stop) {
  ::pthread_setname_np(::pthread_self(), "engine");
  while (!stop.stop_requested()) {
    dispatcher_.collect_results();
    read_mail();
    cache_.make_room();
    sleep_until(dispatcher_.start_transfers());
  }
  // Let the disks finish with our memory, but do not wait for one that hangs.
  const auto give_up = Clock::now() + kLongestDrain;
  for (dispatcher_.collect_results(); !dispatcher_.is_idle() && Clock::now() < give_up;
       dispatcher_.collect_results()) {
    sleep_until(give_up);
  }
}

void Engine::read_mail() {
  std::unique_lock lock(mail_mutex_);
  const auto mail = std::exchange(mail_, {});
  lock.unlock();
  for (const auto& message : mail) message();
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
    std::vector<Piece> copies = catalog_.pieces(blob, block);
    std::erase_if(copies, [this](const Piece& copy) {
      return disks_.find(copy.disk) == nullptr || copy.bytes == 0 || copy.bytes > block_size_;
    });
    return copies;
  } catch (const std::runtime_error& error) {
    spdlog::error("{}", error.what());
    return {};
  }
}

}  // namespace stripecast::storage
