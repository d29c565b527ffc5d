#include "storage/cache/block_cache.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cerrno>

namespace stripecast::storage {
namespace {

using scheduler::TimePoint;
using scheduler::Transfer;

Delivery failure(const Manifest& clip, std::uint64_t block) {
  return {.error = fmt::format("no copy of block {} of \"{}\" can be read", block, clip.name)};
}

}  // namespace

BlockCache::BlockCache(Dispatcher& dispatcher, BlockMemory& memory, scheduler::PolicyKind policy,
                       Locator locate)
    : dispatcher_(dispatcher), memory_(memory), policy_(policy), locate_(std::move(locate)) {}

void BlockCache::read(ReaderId reader, const Demand& demand, DeliveryHandler handler) {
  std::vector<CacheKey> claimed;
  for (const Want& want : demand.wants) {
    Entry* const entry = find_or_add(address_for(reader, demand.blob, want.block));
    if (entry == nullptr) break;
    entry->clip = demand.clip;
    entry->claims[reader] = {want, demand.view};
    entry->needed_until = std::max(entry->needed_until, want.needed_until);
    entry->waiters.erase(reader);
    claimed.push_back(entry->key);
  }
  if (claimed.empty()) {
    handler(failure(*demand.clip, demand.wants.front().block));
  } else if (Entry& first = entries_.at(claimed.front());
             const auto bytes = first.block.verified_at(demand.wants.front().begin)) {
    handler({.buffer = first.block.buffer(), .bytes = *bytes, .was_cached = true});
  } else {
    first.waiters[reader] = std::move(handler);
  }

  for (const CacheKey key : std::exchange(claimed_[reader], claimed)) {
    if (std::ranges::find(claimed, key) == claimed.end()) withdraw(reader, key);
  }
  for (const CacheKey key : claimed) refresh(entries_.at(key));
}

void BlockCache::leave(ReaderId reader) {
  if (const auto claimed = claimed_.extract(reader)) {
    for (const CacheKey key : claimed.mapped()) withdraw(reader, key);
  }
}

void BlockCache::make_room() {
  const TimePoint now = std::chrono::steady_clock::now();
  while (!hungry_.empty()) {
    Entry& entry = entries_.at(hungry_.begin()->second);
    if (auto buffer = memory_.allocate(entry.block.size())) {
      entry.block.set_buffer(std::move(buffer));
      refresh(entry);
      continue;
    }
    const auto victim =
        eviction_order_.victim(entry.waiters.empty() ? entry.needed_until : TimePoint::min(), now);
    if (!victim) return;
    // Its claims go with it, so a paused reader costs no more disk time until it asks again.
    erase(entries_.at(*victim));
  }
}

std::shared_ptr<Buffer> BlockCache::on_start(const Transfer& transfer) {
  Entry& entry = entries_.at(jobs_.at(transfer.job));
  entry.block.start_read(transfer.bytes);
  eviction_order_.forget(entry.key);
  entry.job->unissued.begin = transfer.bytes.end;
  if (entry.job->unissued.size() == 0) cancel_job(entry);
  reads_.emplace(transfer.id, Read{entry.key, entry.clip, entry.block.buffer()});
  return entry.block.buffer();
}

int BlockCache::on_finish(const Transfer& transfer, int error) {
  Entry* const entry = entry_of(reads_.extract(transfer.id).mapped());
  if (entry == nullptr) return error;
  const bool good = entry->block.finish_read(transfer.copy.disk, transfer.bytes, error == 0);
  if (!good) cancel_job(*entry);
  refresh(*entry);
  return error == 0 && !good ? EBADMSG : error;
}

// A read cannot be called back, and may still write to its buffer. So start again in another.
void BlockCache::on_stuck(const Transfer& transfer) {
  Entry* const entry = entry_of(reads_.at(transfer.id));
  if (entry == nullptr || entry->restarts >= entry->block.copies().size()) return;
  const auto is_stuck = [&](const Piece& copy) { return dispatcher_.is_stuck(copy.disk); };
  if (std::ranges::all_of(entry->block.copies(), is_stuck)) return;
  ++entry->restarts;
  cancel_job(*entry);
  entry->block.set_buffer(nullptr);
  refresh(*entry);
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
  return entry.job || entry.hungry_rank || entry.claims.contains(reader) ? shared : own;
}

BlockCache::Entry* BlockCache::find_or_add(const Address& address) {
  if (const auto found = keys_.find(address); found != keys_.end()) {
    return &entries_.at(found->second);
  }
  std::vector<Piece> copies = locate_(address.blob, address.block);
  if (copies.empty()) return nullptr;
  const CacheKey key{++entries_added_};
  keys_.emplace(address, key);
  return &entries_.emplace(key, Entry{key, address, CachedBlock(std::move(copies))}).first->second;
}

// Null if the entry has moved on to another buffer, or has gone.
BlockCache::Entry* BlockCache::entry_of(const Read& read) {
  const auto found = entries_.find(read.entry);
  if (found == entries_.end() || found->second.block.buffer() != read.buffer.lock()) return nullptr;
  return &found->second;
}

void BlockCache::withdraw(ReaderId reader, CacheKey key) {
  const auto found = entries_.find(key);
  if (found == entries_.end()) return;
  found->second.claims.erase(reader);
  found->second.waiters.erase(reader);
  refresh(found->second);
}

void BlockCache::refresh(Entry& entry) {
  answer_waiters(entry);
  update_job(entry);

  const bool is_wanted = !entry.claims.empty();
  if (!is_wanted) {
    entry.clip.reset();
    entry.needed_until = {};
    entry.restarts = 0;
    entry.block.forget_faults();
  }
  if (!is_wanted && (!entry.block.buffer() || !reads_ahead(policy_))) {
    erase(entry);
  } else if (!entry.block.buffer() || !entry.waiters.empty() || entry.block.is_in_flight()) {
    eviction_order_.forget(entry.key);
  } else {
    eviction_order_.rank(entry.key, is_wanted ? std::optional(entry.needed_until) : std::nullopt);
  }
}

void BlockCache::answer_waiters(Entry& entry) {
  std::erase_if(entry.waiters, [&entry](const auto& waiter) {
    const auto& [reader, handler] = waiter;
    const std::uint32_t begin = entry.claims.at(reader).want.begin;
    if (const auto bytes = entry.block.verified_at(begin)) {
      handler({entry.block.buffer(), *bytes});
    } else if (entry.block.is_lost_at(begin)) {
      handler(failure(*entry.clip, entry.address.block));
    } else {
      return false;
    }
    return true;
  });
}

// The job serves the most urgent claim that still lacks something; the others get their turn after.
void BlockCache::update_job(Entry& entry) {
  const Claim* leader = nullptr;
  std::optional<CachedBlock::NextRead> next;
  const auto precedence = [](const Claim& claim, std::uint32_t begin) {
    return std::pair(claim.want.urgency.rush_end <= begin, claim.want.urgency.deadline);
  };
  if (!entry.block.is_whole()) {
    for (const auto& [reader, claim] : entry.claims) {
      auto read = entry.block.next_read(claim.want.begin);
      if (read && (!next ||
                   precedence(claim, read->bytes.begin) < precedence(*leader, next->bytes.begin))) {
        leader = &claim;
        next = std::move(read);
      }
    }
  }

  if (entry.job && (!next || next->bytes != entry.job->unissued)) cancel_job(entry);
  if (!next || entry.block.buffer()) {
    set_hungry(entry, std::nullopt);
  } else {
    set_hungry(entry, entry.waiters.empty() ? entry.needed_until : TimePoint::min());
  }
  if (!next || !entry.block.buffer()) return;

  const scheduler::Urgency urgency = leader->want.urgency;
  if (!entry.job) {
    const scheduler::JobId id = dispatcher_.submit(
        {.view = leader->view, .copies = next->copies, .bytes = next->bytes, .urgency = urgency},
        *this);
    entry.job = {id, next->bytes, urgency};
    jobs_.emplace(id, entry.key);
  } else if (std::exchange(entry.job->urgency, urgency) != urgency) {
    dispatcher_.reschedule(entry.job->id, urgency);
  }
}

void BlockCache::cancel_job(Entry& entry) {
  if (const auto job = std::exchange(entry.job, std::nullopt)) {
    dispatcher_.cancel(job->id);
    jobs_.erase(job->id);
  }
}

void BlockCache::set_hungry(Entry& entry, std::optional<TimePoint> rank) {
  if (entry.hungry_rank) hungry_.erase({*entry.hungry_rank, entry.key});
  entry.hungry_rank = rank;
  if (rank) hungry_.emplace(*rank, entry.key);
}

void BlockCache::erase(Entry& entry) {
  cancel_job(entry);
  set_hungry(entry, std::nullopt);
  const CacheKey key = entry.key;
  eviction_order_.forget(key);
  keys_.erase(entry.address);
  entries_.erase(key);
}

}  // namespace stripecast::storage
