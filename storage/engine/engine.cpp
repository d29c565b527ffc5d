#include "storage/engine/engine.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cerrno>

namespace stripecast::storage {
namespace {

using scheduler::DiskCondition;
using scheduler::earlier;

// The scheduler deals in reads, and with parity a block is several.
scheduler::PolicySettings policy_settings(const LibrarySettings& library,
                                          const EngineSettings& engine) {
  scheduler::PolicySettings settings{
      .block_size = piece_size(library.block_size, library.redundancy),

      .round = engine.round,
      .disk_budget = engine.disk_budget,
      .is_greedy = engine.is_greedy};
  if (settings.disk_budget) *settings.disk_budget *= static_cast<int>(library.redundancy.needed);
  return settings;
}

}  // namespace

Engine::Engine(const LibrarySettings& library, const EngineSettings& settings, BufferPool& memory,
               bool has_origin)
    : library_(library),
      settings_(settings),

      has_origin_(has_origin),
      policy_(make_policy(settings.policy, policy_settings(library, settings))),
      admission_(library.block_size, !reads_ahead(settings.policy)),
      cache_(memory, library.block_size) {}

void Engine::read(ReaderId reader, const Demand& demand, DeliveryHandler handler) {
  if (demand.view && demand.player_buffer)
    admission_.set_player_buffer(*demand.view, *demand.player_buffer);
  const std::vector<std::optional<CacheKey>> standing = demands_.standing_claims(reader, demand);
  DemandTable::Reader now{demand.view, demand.blob, demand.wants};
  now.claimed.reserve(standing.size());
  std::vector<CacheKey> changed;
  for (std::size_t want = 0; want < standing.size(); ++want) {
    now.claimed.push_back(standing[want]
                              ? *standing[want]
                              : changed.emplace_back(claim(reader, demand, demand.wants[want])));
  }

  CacheEntry& first = *cache_.find(now.claimed.front());
  const std::uint32_t begin = demand.wants.front().begin;
  // What failed for an earlier reader may have been repaired since.
  if (!first.lookup && first.block->is_lost_at(begin)) locate(first);
  if (auto delivery = handler ? delivery_at(first, begin) : std::nullopt) {
    delivery->was_cached = true;
    handler(std::move(*delivery));
  } else if (handler) {
    demands_.wait(first.key, reader, std::move(handler));
  }
  set_reader(reader, std::move(now));
  refresh_all(changed);
}

CacheKey Engine::claim(ReaderId reader, const Demand& demand, const WantedBlock& want) {
  CacheEntry& entry = entry_for(reader, demand, want.block);
  const BlockDemand& earlier_demand = demands_.of(entry.key);
  const bool causes_read = earlier_demand.claims.empty() && !entry.block->is_whole();
  if (causes_read) locate(entry, {}, demand.view.has_value());
  if (demand.view && !earlier_demand.claims_by_view.contains(*demand.view)) {
    admission_.note_block(*demand.view, causes_read, want.needed_until);
    cache_.count_reader(entry);
  }
  demands_.claim(entry.key, reader, demand, want);
  entry.is_worth_keeping = entry.is_worth_keeping || !demand.is_passing;
  entry.is_index = demand.is_index;
  return entry.key;
}

void Engine::leave(ReaderId reader) { set_reader(reader, {}); }

void Engine::write_or_verify(Piece piece, AlignedMemory memory, TimePoint deadline,
                             TransferHandler handler) {
  if (!disks_.is_reachable(piece.disk)) return handler(ENODEV);
  piece_transfers_.add(std::move(piece), std::move(memory), deadline, std::move(handler));
}

void Engine::finish_transfer(const DiskResult& result, TimePoint now) {
  const auto [transfer, is_for_cache] = in_flight_.extract(result.id).mapped();
  const int error = result.error == 0 && result.bad_chunks.any() ? EBADMSG : result.error;
  policy_->finish(transfer, scheduler::DiskHealth::outcome_of(error), now);
  disks_.count(transfer, error);
  if (!is_for_cache) return piece_transfers_.finish(transfer, error);
  deliver(disk_reader_.finish(transfer, result.error != 0 ? ~ChunkSet() : result.bad_chunks));
}

void Engine::finish_fetch(CacheKey key, const std::optional<FetchFailure>& failure, TimePoint now) {
  deliver(origin_reader_.finish(key, failure, now));
}

void Engine::finish_lookups(std::vector<Lookup> lookups) {
  for (Lookup& lookup : lookups) {
    CacheEntry* const entry = cache_.find(lookup.key);
    if (entry == nullptr || entry->lookup != lookup.id) continue;
    entry->lookup.reset();
    set_pieces(*entry, std::move(lookup.pieces));
    if (lookup.is_for_viewer && !entry->block->pieces().empty()) {
      const CacheEntry* const before = cache_.find(CacheAddress{lookup.blob, lookup.block - 1});
      extents_.note_block(before != nullptr &&
                          lie_side_by_side(before->block->pieces(), entry->block->pieces()));
    }
    deliver(entry);
  }
}

void Engine::set_disk(DiskId disk, const DiskStatus& status) {
  if (std::exchange(disks_[disk].status, status).is_present != status.is_present)
    relocate_wanted_blocks();
}

void Engine::reset_disk(DiskId disk) {
  if (disks_.is_reachable(disk)) policy_->clear_failures(disk);
  relocate_wanted_blocks();
}

void Engine::relocate(BlobId blob, std::uint64_t block) {
  for (const CacheKey key : cache_.keys_of(blob, block)) {
    CacheEntry& entry = *cache_.find(key);
    if (!entry.block->is_whole() && !demands_.of(key).claims.empty()) locate(entry);
  }
}

EngineActions Engine::act(TimePoint now) {
  EngineActions actions;
  check_disks(now, actions);
  // Whatever has happened, admission must hear of it before the host sleeps for long.
  if (now >= next_admission_update_) {
    update_admission(now);
  } else {
    actions.wake = earlier(actions.wake, next_admission_update_);
  }
  allocate_memory(now);
  while (auto fetch = origin_reader_.start()) {
    if (const auto outage = origin_reader_.outage(now)) {
      finish_fetch(fetch->key, outage, now);
    } else {
      actions.fetches.push_back(std::move(*fetch));
    }
  }
  start_transfers(now, actions);
  actions.lookups = std::exchange(lookups_, {});
  return actions;
}

void Engine::update_admission(TimePoint now) {
  using namespace std::chrono_literals;
  // It goes through every reader's blocks, which must remain a small part of the work.
  next_admission_update_ =
      now + std::clamp<scheduler::Duration>(demands_.readers() * 200us, 50ms, 500ms);
  // The cache has less than this to spare only if viewers hold more than was reckoned.
  constexpr double kMinSpareShare = 0.03;
  const Redundancy redundancy = library_.redundancy;
  scheduler::DiskCapacity capacity = disks_.capacity(redundancy, settings_.reserve_disks,
                                                     settings_.disk_budget ? 1 : extents_.blocks());
  const scheduler::Duration reach = scheduler::read_ahead_for(spare_share(now)).reach;
  const scheduler::BacklogForecast backlog = backlog_.forecast(*policy_, capacity, reach, now);
  max_reach_ = backlog.reach < reach ? backlog.reach : scheduler::Duration::max();
  capacity.blocks_due = backlog.blocks_due;
  if (is_repairing_)
    capacity.repair_blocks_per_second = background_bytes_.rate(now) / library_.block_size;
  capacity.memory_blocks =
      (1 - extra_reserve()) * static_cast<double>(cache_.memory().limit()) / library_.block_size;
  capacity.is_short_of_memory = spare_share(now) < kMinSpareShare;
  if (!disk_reader_.hold_back(admission_.set_capacity(capacity, now))) return;
  refresh_all(demands_.wanted_blocks());
}

EngineStats Engine::stats() const {
  EngineStats stats{dispatch_, cache_.memory().used(), cache_.memory().limit(),
                    origin_reader_.stats()};
  stats.dispatch.counters = policy_->counters();
  stats.dispatch.disks = disks_.stats();
  return stats;
}

// Under a policy without a cache, viewers share a read that is still to come, but never one that is
// over.
CacheEntry& Engine::entry_for(ReaderId reader, const Demand& demand, std::uint64_t block) {
  CacheAddress address{demand.blob, block};
  if (!reads_ahead(settings_.policy)) {
    const CacheAddress own{demand.blob, block, reader};
    const CacheEntry* const shared = cache_.find(address);
    const bool can_share = shared == nullptr || shared->lookup || shared->needs_memory_by ||
                           disk_reader_.has_job(shared->key) ||
                           origin_reader_.is_fetching(shared->key) ||
                           demands_.of(shared->key).claims.contains(reader);
    if (!shares_reads(settings_.policy) || !can_share || cache_.find(own) != nullptr) address = own;
  }
  if (CacheEntry* const found = cache_.find(address)) return *found;
  admission_.add_blocks(demand.blob, 1);
  CacheEntry& entry = cache_.add(address, *demand.clip);
  entry.gets_memory_late = reads_ahead(settings_.policy);
  return entry;
}

void Engine::set_reader(ReaderId id, DemandTable::Reader reader) {
  const std::optional<scheduler::ViewId> view = reader.view;
  const bool leaves = reader.claimed.empty();
  const std::optional<DemandTable::Reader> before = demands_.set_reader(id, std::move(reader));
  if (!before && view) admission_.add_readers(*view, 1);
  if (before && before->view && leaves) admission_.add_readers(*before->view, -1);
  if (before) refresh_all(before->claimed);
}

void Engine::refresh_all(std::span<const CacheKey> keys) {
  for (const CacheKey key : keys) {
    if (CacheEntry* const entry = cache_.find(key)) refresh(*entry);
  }
}

void Engine::locate(CacheEntry& entry, std::vector<Piece> trusted, bool is_for_viewer) {
  if (origin_reader_.is_fetching(entry.key)) return;
  origin_reader_.forget(entry.key);
  set_pieces(entry, std::move(trusted));
  entry.lookup = LookupId{++lookups_made_};
  lookups_.push_back(
      {*entry.lookup, entry.address.blob, entry.address.block, entry.key, is_for_viewer});
}

void Engine::set_pieces(CacheEntry& entry, std::vector<Piece> pieces) {
  disk_reader_.cancel(entry.key);
  const Redundancy redundancy = entry.block->redundancy();
  std::erase_if(pieces, [&](const Piece& piece) {
    return !disks_.is_reachable(piece.disk) ||
           piece.bytes != piece_size(entry.block->size(), redundancy) ||
           (redundancy.has_parity() && piece.number >= redundancy.pieces);
  });
  entry.block->set_pieces(std::move(pieces));
}

void Engine::relocate_wanted_blocks() {
  for (const CacheKey key : demands_.wanted_blocks()) {
    CacheEntry* const entry = cache_.find(key);
    if (entry->block->is_whole() || demands_.of(key).claims.empty()) continue;
    locate(*entry, entry->block->pieces());
    deliver(entry);
  }
}

void Engine::deliver(CacheEntry* entry) {
  if (entry == nullptr) return;
  if (entry->block->is_whole())
    cache_.memory().shrink(*entry->block->buffer(), entry->block->size());
  demands_.answer(entry->key, [&](std::uint32_t offset) { return delivery_at(*entry, offset); });
  refresh(*entry);
}

std::optional<Delivery> Engine::delivery_at(const CacheEntry& entry, std::uint32_t offset) const {
  if (const auto bytes = entry.block->verified_at(offset))
    return Delivery{entry.block->buffer(), *bytes};
  if (entry.lookup || !entry.block->is_lost_at(offset)) return std::nullopt;
  const std::string& clip = demands_.of(entry.key).clip->name;
  if (!has_origin_) {
    const char* const what = entry.block->redundancy().has_parity() ? "too few pieces" : "no copy";
    return Delivery{.error = fmt::format("{} of block {} of \"{}\" can be read", what,
                                         entry.address.block, clip)};
  }
  const std::optional<FetchFailure> failure = origin_reader_.failure_of(entry.key);
  if (!failure) return std::nullopt;
  return Delivery{.error = fmt::format("block {} of {:?} cannot be fetched: {}",
                                       entry.address.block, clip, failure->cause),
                  .is_transient = failure->is_transient};
}

void Engine::refresh(CacheEntry& entry) {
  const BlockDemand& demand = demands_.of(entry.key);
  const bool is_wanted = !demand.claims.empty();
  const bool is_from_origin = has_origin_ && origin_reader_.takes_over(entry, demand);
  if (is_from_origin) disk_reader_.cancel(entry.key);
  const bool lacks_some =
      is_from_origin ? origin_reader_.update(entry, demand) : disk_reader_.update(entry, demand);
  const std::shared_ptr<Buffer>& buffer = entry.block->buffer();
  const TimePoint deadline = demand.waiters.empty() ? demand.needed_until : TimePoint::min();
  const bool needs_memory = lacks_some && !buffer && (is_from_origin || !entry.gets_memory_late);
  cache_.request_memory(entry, needs_memory ? std::optional(deadline) : std::nullopt);
  if (entry.readers_seen > 1 && buffer) buffer->is_lendable = true;

  if (!is_wanted) disk_reader_.forget(entry.key);
  if (!is_wanted && (!buffer || !reads_ahead(settings_.policy) || !entry.is_worth_keeping)) {
    erase(entry);
  } else if (!buffer || !demand.waiters.empty() || entry.block->is_in_flight() ||
             origin_reader_.is_fetching(entry.key)) {
    cache_.pin(entry);
  } else {
    cache_.allow_eviction(entry, is_wanted ? std::optional(demand.needed_until) : std::nullopt);
  }
}

// Its claims go with it, so a paused reader costs no more disk time until it asks again.
void Engine::erase(CacheEntry& entry) {
  origin_reader_.forget(entry.key);
  disk_reader_.forget(entry.key);
  demands_.erase(entry.key);
  admission_.add_blocks(entry.address.blob, -1);
  cache_.erase(entry);
}

double Engine::extra_reserve() const {
  constexpr double kMaxReserve = 0.4;
  const double reads = static_cast<double>(disks_.size()) * extents_.blocks() *
                       piece_size(library_.block_size, library_.redundancy);
  return std::clamp(reads / static_cast<double>(cache_.memory().limit()), scheduler::kReserveShare,
                    kMaxReserve) -
         scheduler::kReserveShare;
}

double Engine::spare_share(TimePoint now) {
  const double spare = cache_.spare_share(now);
  const double extra = extra_reserve();
  return std::max(spare - extra,
                  spare * scheduler::kReserveShare / (scheduler::kReserveShare + extra));
}

void Engine::check_disks(TimePoint now, EngineActions& actions) {
  for (std::size_t index = 0; index < disks_.size(); ++index) {
    const DiskId disk = scheduler::disk_at(index);
    const scheduler::DiskHealth& health = policy_->health(disk);
    const DiskCondition condition = health.condition(now, settings_.hang_time);
    const bool hangs = condition == DiskCondition::kHanging;
    if (health.is_stuck(now) && !hangs)
      actions.wake = earlier(actions.wake, *health.stuck_at() + settings_.hang_time);
    if (std::exchange(disks_[disk].condition, condition) == condition) continue;
    actions.changed_conditions.emplace_back(disk, condition);
    if (!hangs) continue;
    piece_transfers_.give_up_on(disk);
    for (const auto& [id, each] : in_flight_) {
      if (each.is_for_cache && each.transfer.replica.disk == disk)
        deliver(disk_reader_.give_up(id));
    }
    relocate_wanted_blocks();
  }
}

void Engine::allocate_memory(TimePoint now) {
  for (;;) {
    const auto [granted, victim] = cache_.serve_memory_request(now);
    if (granted != nullptr) refresh(*granted);
    if (victim != nullptr) erase(*victim);
    if (granted == nullptr && victim == nullptr) return;
  }
}

// A block that finds no spare memory goes back to its disks' queues. If it cannot wait, it queues
// for memory instead, which it may then take from blocks that are needed later.
bool Engine::find_memory_for(scheduler::JobId job, bool cannot_wait, TimePoint now) {
  constexpr std::chrono::milliseconds kPauseOfReadAhead{20};
  CacheEntry* const entry = disk_reader_.entry_of(job);
  while (entry != nullptr && !entry->block->buffer()) {
    const auto [granted, victim] = cache_.give_memory(*entry, TimePoint::max(), now);
    if (victim != nullptr) erase(*victim);
    if (granted != nullptr || victim != nullptr) continue;
    entry->gets_memory_late = !cannot_wait;
    out_of_memory_until_ = now + kPauseOfReadAhead;
    disk_reader_.cancel(entry->key);
    refresh(*entry);
    return false;
  }
  return entry != nullptr;
}

void Engine::start_transfers(TimePoint now, EngineActions& actions) {
  // With none to spare, the policy issues only what cannot wait.
  const bool is_out_of_memory = now < out_of_memory_until_;
  if (is_out_of_memory) actions.wake = earlier(actions.wake, out_of_memory_until_);
  const auto [start, reach] = scheduler::read_ahead_for(is_out_of_memory ? 0 : spare_share(now));
  policy_->set_read_ahead({start, std::min(reach, max_reach_)});
  const scheduler::Decision decision = policy_->decide(now);
  note_round(decision, now);
  for (const scheduler::Transfer& transfer : decision.transfers) {
    const bool is_for_cache = !piece_transfers_.has(transfer.job);
    if (is_for_cache && !find_memory_for(transfer.job, is_out_of_memory, now)) {
      policy_->withdraw(transfer);
      actions.wake = now;
      continue;
    }
    if (is_repairing_ && !disk_reader_.clip_of(transfer.job))
      background_bytes_.add(transfer.bytes.size(), now);
    in_flight_.emplace(transfer.id, InFlight{transfer, is_for_cache});
    actions.transfers.push_back(is_for_cache ? disk_reader_.start(transfer)
                                             : piece_transfers_.start(transfer));
  }
  for (const scheduler::TransferId id : decision.stuck) {
    if (in_flight_.at(id).is_for_cache) deliver(disk_reader_.retry_elsewhere(id, now));
  }
  // Blocks that were stuck now want other replicas.
  actions.wake = earlier(actions.wake, decision.stuck.empty() ? decision.wake : now);
}

void Engine::note_round(const scheduler::Decision& decision, TimePoint now) {
  constexpr std::size_t kMaxClipsNamed = 10;
  if (!decision.sample.empty()) dispatch_.round = {now};
  for (const scheduler::MatchedRead& read : decision.sample) {
    const ClipHandle clip = disk_reader_.clip_of(read.job);
    dispatch_.round.reads.emplace_back(clip ? clip->name : "", read);
  }
  if (!decision.bottleneck) return;
  std::map<std::string, int> reads_by_clip;
  for (const scheduler::JobId job : decision.bottleneck->jobs) {
    if (const ClipHandle clip = disk_reader_.clip_of(job)) ++reads_by_clip[clip->name];
  }
  if (reads_by_clip.empty()) return;
  dispatch_.bottleneck = {now, decision.bottleneck->disks, {}, decision.bottleneck->jobs.size()};
  std::vector<std::string>& clips = dispatch_.bottleneck->clips;
  for (const auto& [name, reads] : reads_by_clip) clips.push_back(name);
  std::ranges::stable_sort(clips, std::greater(),
                           [&](const std::string& name) { return reads_by_clip.at(name); });
  clips.resize(std::min(clips.size(), kMaxClipsNamed));
}

}  // namespace stripecast::storage
