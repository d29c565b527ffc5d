#include "storage/engine/engine_thread.hpp"

#include <fmt/ranges.h>
#include <pthread.h>
#include <spdlog/spdlog.h>

#include <algorithm>
#include <map>

#include "storage/format/blob_unavailable.hpp"

namespace stripecast::storage {
namespace {

constexpr std::chrono::seconds kLogInterval{10};

std::shared_ptr<BlockMemory> make_memory(std::uint64_t limit, const LibrarySettings& library) {
  check_cache_size(limit, library);
  return std::make_shared<BlockMemory>(limit, stripe_size(library.block_size, library.redundancy));
}

}  // namespace

void check_cache_size(std::uint64_t bytes, const LibrarySettings& library) {
  // A reader needs room for the block that it sends, the next one, and a second try at either.
  constexpr std::uint64_t kMinBlocks = 4;
  const std::uint32_t stripe = stripe_size(library.block_size, library.redundancy);
  if (bytes < kMinBlocks * stripe) {
    throw std::runtime_error(fmt::format("the cache must hold at least {} blocks, or {}KiB",
                                         kMinBlocks, kMinBlocks * stripe >> 10));
  }
}

EngineThread::EngineThread(Catalog catalog, DiskSet& disks, const EngineSettings& settings,
                           const IoQueueFactory& make_queue, BlockSource origin)
    : disks_(disks),
      library_(catalog.settings()),
      settings_(settings),
      origin_(std::move(origin)),
      memory_(make_memory(settings.cache_bytes, library_)),
      engine_(library_, settings, *memory_, origin_ != nullptr),
      io_(make_queue(messages_->wakeup_descriptor())),
      lookups_(std::move(catalog)) {
  // Admission must know the disks before the first viewer comes.
  update_disks();
  engine_.update_admission(Clock::now());
  memory_->on_room([weak = std::weak_ptr(messages_)] {
    if (const auto messages = weak.lock()) messages->wake();
  });
  thread_ = std::jthread([this](const std::stop_token& stop) { run(stop); });
}

void EngineThread::read(ReaderId reader, Demand demand, DeliveryHandler handler) {
  messages_->post(
      [this, reader, demand = std::move(demand), handler = std::move(handler)]() mutable {
        engine_.read(reader, demand, std::move(handler));
      });
}

void EngineThread::read_ahead(ReaderId reader, Demand demand, bool lacks_some) {
  messages_->post(
      [this, reader, demand = std::move(demand)] { engine_.read(reader, demand, nullptr); },
      lacks_some);
}

void EngineThread::leave(ReaderId reader) {
  messages_->post([this, reader] { engine_.leave(reader); }, !reads_ahead(settings_.policy));
}

void EngineThread::write(Piece piece, AlignedMemory memory, scheduler::Duration slack,
                         TransferHandler handler) {
  if (memory.owner) {
    ++writes_;
    handler = [this, done = std::move(handler)](int result) {
      --writes_;
      done(result);
    };
  }
  messages_->post([this, slack, piece = std::move(piece), memory = std::move(memory),
                   handler = std::move(handler)]() mutable {
    update_disk(piece.disk);
    engine_.write_or_verify(std::move(piece), std::move(memory), Clock::now() + slack,
                            std::move(handler));
  });
}

std::future<int> EngineThread::check(Piece piece, scheduler::Duration slack) {
  return as_future<int>([&](const auto& done) { write(std::move(piece), {}, slack, done); });
}

template <typename Task>
std::future<std::invoke_result_t<Task>> EngineThread::ask(Task task) {
  auto packaged =
      std::make_shared<std::packaged_task<std::invoke_result_t<Task>()>>(std::move(task));
  auto result = packaged->get_future();
  messages_->post([packaged] { (*packaged)(); });
  return result;
}

std::future<void> EngineThread::relocate(std::vector<BlockAddress> blocks) {
  return ask([this, blocks = std::move(blocks)] {
    for (const BlockAddress& each : blocks) engine_.relocate(each.blob, each.block);
  });
}

std::future<std::set<BlockAddress>> EngineThread::take_damaged() {
  return ask([this] { return engine_.take_damaged(); });
}

std::future<std::set<BlockAddress>> EngineThread::take_fetched() {
  return ask([this] { return engine_.take_fetched(); });
}

void EngineThread::reset_disk(DiskId disk) {
  messages_->post([this, disk] {
    update_disks();
    engine_.reset_disk(disk);
  });
}

void EngineThread::set_repairing(bool is_repairing) {
  messages_->post([this, is_repairing] { engine_.set_repairing(is_repairing); });
}

void EngineThread::report(std::function<void(EngineStats)> handler) {
  messages_->post([this, handler = std::move(handler)] {
    update_disks();
    EngineStats stats = engine_.stats();
    stats.lateness = longest_turn_.at(Clock::now());
    stats.dispatch.matching_time = matching_time_;
    stats.dispatch.longest_matching_time = longest_matching_time_;
    std::map<std::uint64_t, std::uint64_t> disks_by_drive;
    for (const DiskStats& each : stats.dispatch.disks) {
      if (disks_[each.id].free_bytes()) ++disks_by_drive[disks_[each.id].drive()];
    }
    for (DiskStats& each : stats.dispatch.disks) {
      const Disk& disk = disks_[each.id];
      each.path = disk.path();
      // Disks on one drive share its free space.
      if (const auto bytes = disk.free_bytes())
        each.bytes_free = *bytes / std::max<std::uint64_t>(1, disks_by_drive[disk.drive()]);
      if (!disk.access_error().empty()) each.state = DiskState::kInaccessible;
      if (disk.role() == DiskRole::kDraining) each.state = DiskState::kDraining;
    }
    handler(std::move(stats));
  });
}

void EngineThread::stop() {
  if (!thread_.joinable()) return;
  thread_.request_stop();
  messages_->wake();
  thread_.join();
}

void EngineThread::run(const std::stop_token& stop) {
  constexpr std::chrono::seconds kMaxDrain{2};
  ::pthread_setname_np(::pthread_self(), "engine");
  while (!stop.stop_requested()) {
    const auto began = Clock::now();
    if (began >= next_disk_update_) update_disks();
    collect_results();
    const auto next_look = messages_->run_messages();
    const auto wake = scheduler::earlier(act(), next_look);
    longest_turn_.note(Clock::now() - began, began);
    messages_->sleep_until(wake);
  }
  // Let the disks finish with our memory, but do not wait for one that hangs.
  const auto may_finish = [this](const auto& each) {
    return disks_[each.second.transfer.replica.disk].condition() != DiskCondition::kHanging;
  };
  const auto give_up = Clock::now() + kMaxDrain;
  for (collect_results(); std::ranges::any_of(in_flight_, may_finish) && Clock::now() < give_up;
       collect_results())
    messages_->sleep_until(give_up);
}

void EngineThread::update_disk(DiskId id) {
  const Disk& disk = disks_[id];
  engine_.set_disk(
      id, {disk.folder() != nullptr, disk.role() == DiskRole::kRetired, disk.used_bytes()});
}

void EngineThread::update_disks() {
  next_disk_update_ = Clock::now() + kPollInterval;
  for (std::size_t index = 0; index < disks_.size(); ++index)
    update_disk(scheduler::disk_at(index));
}

void EngineThread::collect_results() {
  const auto now = Clock::now();
  for (const IoResult& done : io_->take_results()) {
    const auto [transfer, memory, checksums] = std::move(in_flight_.extract(done.id).mapped());
    const bool reads = transfer.direction == scheduler::Direction::kRead;
    DiskResult result{done.id, done.error};
    if (reads && done.error == 0)
      result.bad_chunks = find_bad_chunks(memory.memory.first(transfer.bytes.size()),
                                          transfer.bytes.begin, checksums);
    // A failed write is reported to whoever asked for it.
    if (reads && (done.error != 0 || result.bad_chunks.any()) &&
        now >= errors_quiet_until_[transfer.replica.disk]) {
      errors_quiet_until_[transfer.replica.disk] = now + kLogInterval;
      spdlog::warn(
          "a read from the disk {} failed: {}", disks_[transfer.replica.disk].path().string(),
          done.error == 0 ? "wrong checksum" : std::generic_category().message(done.error));
    }
    engine_.finish_transfer(result, now);
  }
}

std::optional<Clock::time_point> EngineThread::act() {
  const auto now = Clock::now();
  const std::uint64_t rounds_before = engine_.counters().rounds;
  EngineActions actions = engine_.act(now);
  if (engine_.counters().rounds != rounds_before) {
    const Clock::duration took = Clock::now() - now;
    matching_time_ += took;
    longest_matching_time_ = std::max(longest_matching_time_, took);
    log_bottleneck();
  }

  for (const auto& [disk, condition] : actions.changed_conditions) {
    disks_[disk].set_condition(condition);
    if (condition == DiskCondition::kHanging)
      spdlog::warn("the disk {} does not answer", disks_[disk].path().string());
  }
  std::vector<IoRequest> requests;
  for (DiskRequest& request : actions.transfers) {
    const scheduler::Transfer transfer = request.transfer;
    if (!request.memory.owner) request.memory = AlignedMemory::allocate(transfer.bytes.size());
    const auto folder = disks_[transfer.replica.disk].folder();
    requests.push_back(
        {transfer.id, transfer.direction, transfer.replica.disk,
         folder ? folder->place_of(transfer.replica.position + transfer.bytes.begin) : FilePlace(),
         request.memory.memory, request.memory.owner});
    in_flight_.emplace(transfer.id, std::move(request));
  }
  io_->start(requests);
  for (const FetchRequest& fetch : actions.fetches) start_fetch(fetch);
  if (!actions.lookups.empty()) {
    lookups_.look_up(std::move(actions.lookups), [this](std::vector<Lookup> answers) {
      if (has_other_writer_) open_files_of(answers);
      messages_->post([this, answers = std::move(answers)]() mutable {
        engine_.finish_lookups(std::move(answers));
      });
    });
  }
  return actions.wake;
}

void EngineThread::open_files_of(std::span<const Lookup> answers) {
  for (const Lookup& answer : answers) {
    for (const Piece& piece : answer.pieces) {
      if (index_of(piece.disk) < disks_.size()) disks_[piece.disk].open_file_of(piece.position);
    }
  }
}

// The answer may come after this object has gone, but its message is then never run.
void EngineThread::start_fetch(const FetchRequest& fetch) {
  origin_(fetch.blob, fetch.offset, fetch.buffer->memory.first(fetch.bytes),
          [this, fetch, messages = messages_](const std::exception_ptr& thrown) {
            std::optional<FetchFailure> failure;
            try {
              if (thrown) std::rethrow_exception(thrown);
            } catch (const BlobUnavailable& error) {
              failure = {error.what(), true, false};
            } catch (const std::exception& error) {
              const bool is_away = kind_of(error) == ErrorKind::kUnavailable;
              failure = {error.what(), is_away, is_away};
            }
            messages->post(
                [this, fetch, failure] { engine_.finish_fetch(fetch.key, failure, Clock::now()); });
          });
}

void EngineThread::log_bottleneck() {
  constexpr std::size_t kMaxDisksNamed = 10;
  const std::optional<BottleneckStats>& latest = engine_.bottleneck();
  if (!latest || latest->when < bottlenecks_quiet_until_) return;
  bottlenecks_quiet_until_ = latest->when + kLogInterval;
  std::vector<std::string> paths;
  for (const DiskId disk : latest->disks) {
    if (paths.size() < kMaxDisksNamed) paths.push_back(disks_[disk].path());
  }
  spdlog::warn(
      "bottleneck: {} reads that are due can come only from {} busy disks {}, for the clips {}",
      latest->reads, latest->disks.size(), paths, latest->clips);
}

}  // namespace stripecast::storage
