#include "storage/engine/origin_reader.hpp"

#include <algorithm>

namespace stripecast::storage {
namespace {

constexpr std::size_t kMaxRunningFetches = 32;
constexpr std::chrono::seconds kOutageTime{1};
// Those beyond are fetched again when they are next watched.
constexpr std::size_t kMaxFetchesNoted = 10'000;

}  // namespace

bool OriginReader::takes_over(const CacheEntry& entry, const BlockDemand& demand) {
  if (entry.block->is_whole()) return false;
  if (fetches_.contains(entry.key)) return true;
  const auto is_lost = [&entry](const auto& claim) {
    return entry.block->is_lost_at(claim.second.want.begin);
  };
  if (entry.lookup || std::ranges::none_of(demand.claims, is_lost)) return false;
  // In a new buffer, since readers and disks may be using parts of the old one.
  entry.block->set_buffer(nullptr);
  entry.block->set_pieces({});
  fetches_[entry.key] = {demand.clip->id};
  return true;
}

bool OriginReader::update(const CacheEntry& entry, const BlockDemand& demand) {
  Fetch& fetch = fetches_.at(entry.key);
  std::optional<scheduler::TimePoint> deadline;
  for (const auto& [reader, claim] : demand.claims) {
    if (!claim.want.is_far) deadline = scheduler::earlier(deadline, claim.want.urgency.deadline);
  }
  const bool is_wanted = deadline && !fetch.failure;
  queue(entry.key, fetch,
        is_wanted && entry.block->buffer() && !fetch.is_running ? deadline : std::nullopt);
  return is_wanted;
}

void OriginReader::forget(CacheKey key) {
  if (const auto fetch = fetches_.extract(key)) queue(key, fetch.mapped(), std::nullopt);
}

bool OriginReader::is_fetching(CacheKey key) const {
  const auto found = fetches_.find(key);
  return found != fetches_.end() && (found->second.queued_for || found->second.is_running);
}

std::optional<FetchFailure> OriginReader::failure_of(CacheKey key) const {
  return fetches_.contains(key) ? fetches_.at(key).failure : std::nullopt;
}

std::optional<FetchRequest> OriginReader::start() {
  if (queue_.empty() || running_ == kMaxRunningFetches) return std::nullopt;
  const CacheEntry& entry = *cache_.find(queue_.begin()->second);
  Fetch& fetch = fetches_.at(entry.key);
  queue(entry.key, fetch, std::nullopt);
  fetch.is_running = true;
  ++running_;
  return FetchRequest{entry.key, entry.address.blob, entry.address.block * block_size_,
                      entry.block->size(), entry.block->buffer()};
}

CacheEntry* OriginReader::finish(CacheKey key, const std::optional<FetchFailure>& failure,
                                 scheduler::TimePoint now) {
  --running_;
  ++(failure ? stats_.failures : stats_.blocks);
  if (failure && failure->is_outage && !outage(now))
    std::tie(outage_, outage_ends_) = std::pair(failure, now + kOutageTime);
  CacheEntry* const entry = cache_.find(key);
  if (entry == nullptr) return nullptr;
  Fetch& fetch = fetches_.at(key);
  fetch = {.clip = fetch.clip, .failure = failure};
  if (failure) return entry;
  entry->block->set_whole();
  stats_.bytes += entry->block->size();
  if (entry->is_worth_keeping && fetched_.size() < kMaxFetchesNoted)
    fetched_.insert({fetch.clip, entry->address.blob, entry->address.block});
  return entry;
}

void OriginReader::queue(CacheKey key, Fetch& fetch, std::optional<scheduler::TimePoint> deadline) {
  if (fetch.queued_for) queue_.erase({*fetch.queued_for, key});
  fetch.queued_for = deadline;
  if (deadline) queue_.emplace(*deadline, key);
}

}  // namespace stripecast::storage
