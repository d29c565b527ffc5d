#include "storage/cache/block_cache.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cerrno>

namespace stripecast::storage {
namespace {

using scheduler::TimePoint;
using scheduler::Transfer;

// Scrubbing finds any beyond these.
constexpr std::size_t kMostDamageNoted = 10'000;
// Of the cache, for the first blocks of clips.
constexpr std::uint64_t kOpeningsShare = 4;
// Then a block is worth moving into a huge page.
constexpr std::uint32_t kReadersOfAFavourite = 8;

}  // namespace

BlockCache::BlockCache(Dispatcher& dispatcher, BlockMemory& memory, Gate& gate,
                       std::uint32_t block_size, scheduler::PolicyKind policy, Locator locate,
                       Fetcher* fetcher)
    : dispatcher_(dispatcher),
      memory_(memory),
      gate_(gate),
      block_size_(block_size),
      policy_(policy),
      locate_(std::move(locate)),
      fetcher_(fetcher),
      eviction_order_(memory.limit() / block_size / kOpeningsShare) {}

void BlockCache::read(ReaderId reader, const Demand& demand, DeliveryHandler handler) {
  std::vector<CacheKey> claimed;
  for (const Want& want : demand.wants) {
    Entry& entry = find_or_add(address_for(reader, demand.blob, want.block), *demand.clip);
    const bool causes_read = entry.claims.empty() && !entry.block->is_whole();
    if (causes_read) locate(entry);
    if (demand.view && !entry.claims.contains(reader)) {
      gate_.note_block(*demand.view, causes_read, want.needed_until);
      if (++entry.readers_seen >= kReadersOfAFavourite) promote(entry);
    }
    entry.clip = demand.clip;
    entry.claims[reader] = {want, demand.view};
    entry.needed_until = std::max(entry.needed_until, want.needed_until);
    entry.is_worth_keeping = entry.is_worth_keeping || !demand.is_passing;
    entry.waiters.erase(reader);
    claimed.push_back(entry.key);
  }
  Entry& first = entries_.at(claimed.front());
  const std::uint32_t begin = demand.wants.front().begin;
  // What failed for an earlier reader may have been mended since.
  if (first.block->is_lost_at(begin)) locate(first);
  if (auto delivery = handler ? delivery_at(first, begin) : std::nullopt) {
    delivery->was_cached = true;
    handler(std::move(*delivery));
  } else if (handler) {
    first.waiters[reader] = std::move(handler);
  }

  const auto [known, is_new] = readers_.try_emplace(reader, Reader{demand.view});
  if (is_new && demand.view) gate_.add_readers(*demand.view, 1);
  for (const CacheKey key : std::exchange(known->second.claimed, claimed)) {
    if (std::ranges::find(claimed, key) == claimed.end()) withdraw(reader, key);
  }
  for (const CacheKey key : claimed) refresh(entries_.at(key));
}

void BlockCache::leave(ReaderId reader) {
  const auto known = readers_.extract(reader);
  if (!known) return;
  if (known.mapped().view) gate_.add_readers(*known.mapped().view, -1);
  for (const CacheKey key : known.mapped().claimed) withdraw(reader, key);
}

double BlockCache::blocks_due(TimePoint time) const {
  double bytes = 0;
  for (const auto& [id, key] : jobs_) {
    const OpenJob& job = *entries_.at(key).job;
    if (job.is_for_viewer && job.urgency.deadline <= time)
      bytes += job.needed * static_cast<double>(job.unissued.size());
  }
  return bytes / block_size_;
}

void BlockCache::hold_back(std::optional<scheduler::ViewId> first) {
  if (std::exchange(first_held_back_, first) == first) return;
  for (auto& [key, entry] : entries_) {
    if (entry.job) update_job(entry);
  }
}

void BlockCache::make_room() {
  const TimePoint now = std::chrono::steady_clock::now();
  while (!hungry_.empty()) {
    Entry& entry = entries_.at(hungry_.begin()->second);
    if (auto buffer =
            memory_.allocate(stripe_size(entry.block->size(), entry.block->redundancy()))) {
      entry.block->set_buffer(std::move(buffer));
      refresh(entry);
      continue;
    }
    const auto victim = eviction_order_.victim(hunger_of(entry), now);
    if (!victim) return;
    // Its claims go with it, so a paused reader costs no more disk time until it asks again.
    erase(entries_.at(*victim));
  }
}

void BlockCache::relocate(BlobId blob, std::uint64_t block) {
  std::vector<CacheKey> keys;
  for (auto each = keys_.lower_bound({blob, block}); each != keys_.lower_bound({blob, block + 1});
       ++each)
    keys.push_back(each->second);
  for (const CacheKey key : keys) {
    Entry& entry = entries_.at(key);
    if (entry.block->is_whole() || entry.claims.empty()) continue;
    locate(entry);
    answer_waiters(entry);
    refresh(entry);
  }
}

void BlockCache::relocate_all() {
  std::vector<Address> wanted;
  for (const auto& [key, entry] : entries_) {
    if (!entry.claims.empty()) wanted.push_back(entry.address);
  }
  for (const Address& address : wanted) relocate(address.blob, address.block);
}

void BlockCache::give_up_on(DiskId disk) {
  for (auto& [id, read] : reads_) {
    if (read.piece.disk != disk) continue;
    if (Entry* const entry = entry_of(read)) restart(*entry);
    memory_.write_off(*read.buffer.lock());
    read.clip.reset();
  }
  relocate_all();
}

std::vector<BlockAddress> BlockCache::take_damage() {
  const std::set<BlockAddress> damaged = std::exchange(damaged_, {});
  return {damaged.begin(), damaged.end()};
}

Pages BlockCache::on_start(const Transfer& transfer) {
  Entry& entry = entries_.at(jobs_.at(transfer.job));
  const Piece& piece = *std::ranges::find(entry.block->pieces(), transfer.copy.disk, &Piece::disk);
  eviction_order_.forget(entry.key);
  if (transfer.bytes.end < entry.job->unissued.end) {
    entry.job->unissued.begin = transfer.bytes.end;
  } else if (--entry.job->needed == 0) {
    cancel_job(entry);
  }
  reads_.emplace(transfer.id, Read{entry.key, entry.clip, entry.block->buffer(), piece});
  return {entry.block->buffer(), entry.block->start_read(piece, transfer.bytes)};
}

int BlockCache::on_finish(const Transfer& transfer, int error) {
  const Read read = std::move(reads_.extract(transfer.id).mapped());
  Entry* const entry = entry_of(read);
  if (entry == nullptr) return error;
  const bool good = entry->block->finish_read(read.piece, transfer.bytes, error == 0);
  if (!good) cancel_job(*entry);
  if (!good && damaged_.size() < kMostDamageNoted)
    damaged_.insert({read.clip->id, read.piece.blob, read.piece.block});
  if (entry->block->is_whole()) memory_.shrink(*entry->block->buffer(), entry->block->size());
  answer_waiters(*entry);
  refresh(*entry);
  return error == 0 && !good ? EBADMSG : error;
}

void BlockCache::on_stuck(const Transfer& transfer) {
  Entry* const entry = entry_of(reads_.at(transfer.id));
  if (entry == nullptr || entry->restarts >= entry->block->pieces().size()) return;
  const auto can_serve = [&](const Piece& piece) { return !dispatcher_.is_stuck(piece.disk); };
  if (std::ranges::count_if(entry->block->pieces(), can_serve) < entry->block->redundancy().needed)
    return;
  ++entry->restarts;
  restart(*entry);
}

ClipHandle BlockCache::clip_of(scheduler::JobId job) const {
  const Entry& entry = entries_.at(jobs_.at(job));
  return entry.job->is_for_viewer ? entry.clip : nullptr;
}

// A read cannot be called back, and may still write to its buffer. So start again in another.
void BlockCache::restart(Entry& entry) {
  cancel_job(entry);
  entry.block->set_buffer(nullptr);
  refresh(entry);
}

void BlockCache::locate(Entry& entry) {
  if (entry.is_being_fetched()) return;
  entry.fetch.reset();
  const Redundancy redundancy = entry.block->redundancy();
  std::vector<Piece> pieces = locate_(entry.address.blob, entry.address.block);
  std::erase_if(pieces, [&](const Piece& piece) {
    return piece.bytes != piece_size(entry.block->size(), redundancy) ||
           (redundancy.has_parity() && piece.number >= redundancy.pieces);
  });
  cancel_job(entry);
  entry.block->set_pieces(std::move(pieces));
}

// Without a cache, viewers share a read that is still to come, but never one that is over.
BlockCache::Address BlockCache::address_for(ReaderId reader, BlobId blob,
                                            std::uint64_t block) const {
  const Address shared{blob, block};
  const Address own{blob, block, reader};
  if (reads_ahead(policy_)) return shared;
  if (!shares_reads(policy_) || keys_.contains(own)) return own;
  const auto found = keys_.find(shared);
  if (found == keys_.end()) return shared;
  const Entry& entry = entries_.at(found->second);
  return entry.job || entry.hungry_rank || entry.is_being_fetched() || entry.claims.contains(reader)
             ? shared
             : own;
}

BlockCache::Entry& BlockCache::find_or_add(const Address& address, const Manifest& clip) {
  if (const auto found = keys_.find(address); found != keys_.end())
    return entries_.at(found->second);
  const std::uint32_t size =
      clip.find_blob(address.blob)->bytes_of_block(address.block, block_size_);
  const auto make_block = clip.redundancy.has_parity() ? make_coded_block : make_copied_block;
  const CacheKey key{++entries_added_};
  keys_.emplace(address, key);
  gate_.add_blocks(address.blob, 1);
  return entries_.emplace(key, Entry{key, address, make_block(size, clip.redundancy)})
      .first->second;
}

// Null if the entry has moved on to another buffer, or has gone.
BlockCache::Entry* BlockCache::entry_of(const Read& read) {
  const auto found = entries_.find(read.entry);
  if (found == entries_.end() || found->second.block->buffer() != read.buffer.lock())
    return nullptr;
  return &found->second;
}

void BlockCache::promote(Entry& entry) {
  if (entry.block->size() != block_size_ || !entry.block->is_whole()) return;
  if (auto copy = memory_.promote(*entry.block->buffer(), block_size_))
    entry.block->move_to(std::move(copy));
}

void BlockCache::withdraw(ReaderId reader, CacheKey key) {
  const auto found = entries_.find(key);
  if (found == entries_.end()) return;
  found->second.claims.erase(reader);
  found->second.waiters.erase(reader);
  refresh(found->second);
}

void BlockCache::refresh(Entry& entry) {
  update_job(entry);
  if (entry.readers_seen > 1 && entry.block->buffer()) entry.block->buffer()->is_lendable = true;

  const bool is_wanted = !entry.claims.empty();
  if (!is_wanted) {
    entry.clip.reset();
    entry.needed_until = {};
    entry.restarts = 0;
  }
  if (!is_wanted && (!entry.block->buffer() || !reads_ahead(policy_) || !entry.is_worth_keeping)) {
    erase(entry);
  } else if (!entry.block->buffer() || !entry.waiters.empty() || entry.block->is_in_flight() ||
             entry.is_being_fetched()) {
    eviction_order_.forget(entry.key);
  } else {
    eviction_order_.rank(entry.key, is_wanted ? std::optional(entry.needed_until) : std::nullopt,
                         entry.address.block == 0);
  }
}

void BlockCache::answer_waiters(Entry& entry) const {
  std::erase_if(entry.waiters, [&](const auto& waiter) {
    const auto delivery = delivery_at(entry, entry.claims.at(waiter.first).want.begin);
    if (delivery) waiter.second(*delivery);
    return delivery.has_value();
  });
}

// Empty while there is hope.
std::optional<Delivery> BlockCache::delivery_at(const Entry& entry, std::uint32_t offset) const {
  if (const auto bytes = entry.block->verified_at(offset))
    return Delivery{entry.block->buffer(), *bytes};
  if (!entry.block->is_lost_at(offset)) return std::nullopt;
  if (fetcher_ != nullptr) {
    if (!entry.fetch || !entry.fetch->failure) return std::nullopt;
    const auto& [cause, may_pass] = *entry.fetch->failure;
    return Delivery{.error = fmt::format("block {} of {:?} cannot be fetched: {}",
                                         entry.address.block, entry.clip->name, cause),
                    .may_pass = may_pass};
  }
  const char* const what = entry.block->redundancy().has_parity() ? "too few pieces" : "no copy";
  return Delivery{.error = fmt::format("{} of block {} of \"{}\" can be read", what,
                                       entry.address.block, entry.clip->name)};
}

scheduler::Urgency BlockCache::urgency_of(const Claim& claim) const {
  constexpr std::chrono::hours kHoldingBack{1};
  const bool is_held_back = first_held_back_ && claim.view >= first_held_back_;
  return is_held_back ? scheduler::Urgency{claim.want.urgency.deadline + kHoldingBack}
                      : claim.want.urgency;
}

// The job serves the most urgent claim that still lacks something; the others get their turn after.
void BlockCache::update_job(Entry& entry) {
  if (update_fetch(entry)) return;
  const Claim* leader = nullptr;
  std::optional<CachedBlock::NextRead> next;
  const auto precedence = [this](const Claim& claim, std::uint32_t begin) {
    const scheduler::Urgency urgency = urgency_of(claim);
    return std::pair(urgency.rush_end <= begin, urgency.deadline);
  };
  if (!entry.block->is_whole()) {
    // A crowd wants the same bytes, so the answer for one serves the next.
    std::optional<std::uint32_t> asked;
    std::optional<CachedBlock::NextRead> read;
    for (const auto& [reader, claim] : entry.claims) {
      if (std::exchange(asked, claim.want.begin) != claim.want.begin)
        read = entry.block->next_read(claim.want.begin);
      if (read && (!next ||
                   precedence(claim, read->bytes.begin) < precedence(*leader, next->bytes.begin))) {
        leader = &claim;
        next = read;
      }
    }
  }

  if (entry.job &&
      (!next || next->bytes != entry.job->unissued || next->needed != entry.job->needed))
    cancel_job(entry);
  if (!next || entry.block->buffer()) {
    set_hungry(entry, std::nullopt);
  } else {
    set_hungry(entry, hunger_of(entry));
  }
  if (!next || !entry.block->buffer()) return;

  scheduler::Urgency urgency = urgency_of(*leader);
  const bool is_coded = entry.block->redundancy().has_parity();
  if (is_coded && urgency.rush_end <= leader->want.begin) urgency.rush_end = 0;
  if (!entry.job) {
    const scheduler::JobId id = dispatcher_.submit({.view = leader->view,
                                                    .copies = next->copies,
                                                    .bytes = next->bytes,
                                                    .urgency = urgency,
                                                    .needed = next->needed,
                                                    .is_coded = is_coded},
                                                   *this);
    entry.job = {id, next->bytes, urgency, next->needed};
    jobs_.emplace(id, entry.key);
  } else if (std::exchange(entry.job->urgency, urgency) != urgency) {
    dispatcher_.reschedule(entry.job->id, urgency);
  }
  entry.job->is_for_viewer = leader->view.has_value();
}

void BlockCache::cancel_job(Entry& entry) {
  if (const auto job = std::exchange(entry.job, std::nullopt)) {
    dispatcher_.cancel(job->id);
    jobs_.erase(job->id);
  }
}

TimePoint BlockCache::hunger_of(const Entry& entry) {
  return entry.waiters.empty() ? entry.needed_until : TimePoint::min();
}

void BlockCache::set_hungry(Entry& entry, std::optional<TimePoint> rank) {
  if (entry.hungry_rank) hungry_.erase({*entry.hungry_rank, entry.key});
  entry.hungry_rank = rank;
  if (rank) hungry_.emplace(*rank, entry.key);
}

void BlockCache::erase(Entry& entry) {
  if (entry.is_being_fetched()) fetcher_->cancel(entry.key);
  cancel_job(entry);
  set_hungry(entry, std::nullopt);
  const CacheKey key = entry.key;
  eviction_order_.forget(key);
  gate_.add_blocks(entry.address.blob, -1);
  keys_.erase(entry.address);
  entries_.erase(key);
}

}  // namespace stripecast::storage
