// The part of BlockCache that turns to a node's origin for the blocks that its disks lack.

#include <algorithm>

#include "storage/cache/block_cache.hpp"

namespace stripecast::storage {
namespace {

// Those beyond are fetched again when they are next watched.
constexpr std::size_t kMostFetchesNoted = 10'000;

}  // namespace

bool BlockCache::update_fetch(Entry& entry) {
  if (fetcher_ == nullptr || entry.block->is_whole()) return false;
  if (!entry.fetch) {
    const auto is_lost = [&entry](const auto& claim) {
      return entry.block->is_lost_at(claim.second.want.begin);
    };
    if (std::ranges::none_of(entry.claims, is_lost)) return false;
    // In a new buffer, since readers and disks may be using parts of the old one.
    cancel_job(entry);
    entry.block->set_buffer(nullptr);
    entry.block->set_pieces({});
    entry.fetch = {entry.clip->id};
  }

  Fetch& fetch = *entry.fetch;
  const bool is_wanted = !entry.claims.empty() && !fetch.failure;
  set_hungry(entry,
             is_wanted && !entry.block->buffer() ? std::optional(hunger_of(entry)) : std::nullopt);
  if (!is_wanted && fetch.is_submitted) fetch.is_submitted = !fetcher_->cancel(entry.key);
  if (!is_wanted || !entry.block->buffer()) return true;

  auto deadline = scheduler::TimePoint::max();
  for (const auto& [reader, claim] : entry.claims)
    deadline = std::min(deadline, claim.want.urgency.deadline);
  if (std::exchange(fetch.is_submitted, true)) {
    fetcher_->reschedule(entry.key, deadline);
  } else {
    fetcher_->submit(entry.key, {entry.address.blob, entry.address.block * block_size_,
                                 entry.block->size(), entry.block->buffer(), deadline});
  }
  return true;
}

void BlockCache::collect_fetches() {
  if (fetcher_ == nullptr) return;
  for (Fetcher::Result& result : fetcher_->take_results()) {
    ++(result.failure ? fetch_stats_.failures : fetch_stats_.blocks);
    const auto found = entries_.find(result.key);
    if (found == entries_.end()) continue;
    Entry& entry = found->second;
    entry.fetch = {entry.fetch->clip, false, std::move(result.failure)};
    if (!entry.fetch->failure) {
      entry.block->set_whole();
      memory_.shrink(*entry.block->buffer(), entry.block->size());
      fetch_stats_.bytes += entry.block->size();
      if (entry.is_worth_keeping && fetched_.size() < kMostFetchesNoted)
        fetched_.insert({entry.fetch->clip, entry.address.blob, entry.address.block});
    }
    answer_waiters(entry);
    refresh(entry);
  }
}

std::vector<BlockAddress> BlockCache::take_fetched() {
  const std::set<BlockAddress> fetched = std::exchange(fetched_, {});
  return {fetched.begin(), fetched.end()};
}

}  // namespace stripecast::storage
