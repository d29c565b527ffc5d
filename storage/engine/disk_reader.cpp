#include "storage/engine/disk_reader.hpp"

#include <algorithm>

namespace stripecast::storage {

// The job serves the most urgent claim that still lacks something; the others get their turn after.
bool DiskReader::update(const CacheEntry& entry, const BlockDemand& demand) {
  const Claim* leader = nullptr;
  auto wanted_at = scheduler::TimePoint::max();
  std::optional<CachedBlock::NextRead> next;
  const auto precedence = [this](const Claim& claim, std::uint32_t begin) {
    const scheduler::Urgency urgency = urgency_of(claim);
    return std::pair(urgency.startup_end <= begin, urgency.deadline);
  };
  if (!entry.block->is_whole()) {
    // A crowd wants the same bytes, so the answer for one serves the next.
    std::optional<std::uint32_t> asked;
    std::optional<CachedBlock::NextRead> read;
    for (const auto& [reader, claim] : demand.claims) {
      if (std::exchange(asked, claim.want.begin) != claim.want.begin)
        read = entry.block->next_read(claim.want.begin);
      if (read) wanted_at = std::min(wanted_at, claim.want.urgency.wanted_at);
      if (read && (!next ||
                   precedence(claim, read->bytes.begin) < precedence(*leader, next->bytes.begin))) {
        leader = &claim;
        next = read;
      }
    }
  }
  if (const auto open = jobs_.find(entry.key);
      open != jobs_.end() &&
      (!next || next->bytes != open->second.unissued || next->needed != open->second.needed))
    cancel(entry.key);
  if (!next || (!entry.block->buffer() && !entry.gets_memory_late)) return next.has_value();

  scheduler::Urgency urgency = urgency_of(*leader);
  urgency.wanted_at = wanted_at;
  urgency.is_awaited = !demand.waiters.empty();
  const bool is_coded = entry.block->redundancy().has_parity();
  if (is_coded && urgency.startup_end <= leader->want.begin) urgency.startup_end = 0;
  OpenJob& job = jobs_[entry.key];
  if (!job.clip) {
    job = {policy_.new_job_id(), next->bytes, urgency, next->needed, demand.clip};
    keys_.emplace(job.id, entry.key);
    policy_.submit({job.id, scheduler::Direction::kRead, leader->view, std::move(next->replicas),
                    job.unissued, urgency, job.needed, is_coded, entry.block->chunk_size()});
  } else if (std::exchange(job.urgency, urgency) != urgency) {
    policy_.reschedule(job.id, urgency);
  }
  job.is_for_viewer = leader->view.has_value();
  return true;
}

void DiskReader::cancel(CacheKey key) {
  const auto job = jobs_.find(key);
  if (job == jobs_.end()) return;
  policy_.cancel(job->second.id);
  keys_.erase(job->second.id);
  jobs_.erase(job);
}

void DiskReader::forget(CacheKey key) {
  cancel(key);
  retries_.erase(key);
}

DiskRequest DiskReader::start(const scheduler::Transfer& transfer) {
  const CacheEntry& entry = *entry_of(transfer.job);
  const std::shared_ptr<Buffer>& buffer = entry.block->buffer();
  const Piece& piece =
      *std::ranges::find(entry.block->pieces(), transfer.replica.disk, &Piece::disk);
  OpenJob& job = jobs_.at(entry.key);
  reads_.emplace(transfer.id, Read{entry.key, job.clip, buffer, piece});
  cache_.pin(entry);
  if (transfer.bytes.end < job.unissued.end) {
    job.unissued.begin = transfer.bytes.end;
  } else if (--job.needed == 0) {
    cancel(entry.key);
  }
  const std::size_t offset = entry.block->start_read(piece, transfer.bytes);
  return {transfer, AlignedMemory{buffer, buffer->memory}.part(offset, transfer.bytes.size()),
          piece.checksums};
}

CacheEntry* DiskReader::finish(const scheduler::Transfer& transfer, const ChunkSet& bad) {
  constexpr std::size_t kMaxDamagedNoted = 10'000;  // Scrubbing finds any beyond these.
  const Read read = std::move(reads_.extract(transfer.id).mapped());
  CacheEntry* const entry = entry_of(read);
  if (entry == nullptr) return nullptr;
  entry->block->finish_read(read.piece, transfer.bytes, bad);
  if (bad.any()) cancel(entry->key);
  if (bad.any() && damaged_.size() < kMaxDamagedNoted)
    damaged_.insert({read.clip->id, read.piece.blob, read.piece.block});
  return entry;
}

CacheEntry* DiskReader::retry_elsewhere(scheduler::TransferId stuck, scheduler::TimePoint now) {
  CacheEntry* const entry = entry_of(reads_.at(stuck));
  if (entry == nullptr) return nullptr;
  const std::vector<Piece>& pieces = entry->block->pieces();
  const auto can_serve = [&](const Piece& piece) {
    return !policy_.health(piece.disk).is_stuck(now);
  };
  if (std::ranges::count_if(pieces, can_serve) < entry->block->redundancy().needed) return nullptr;
  return retries_[entry->key]++ < pieces.size() ? restart(entry) : nullptr;
}

CacheEntry* DiskReader::give_up(scheduler::TransferId hanging) {
  Read& read = reads_.at(hanging);
  cache_.memory().write_off(*read.buffer);
  read.clip.reset();
  return restart(entry_of(read));
}

ClipHandle DiskReader::clip_of(scheduler::JobId job) const {
  const auto key = keys_.find(job);
  return key != keys_.end() && jobs_.at(key->second).is_for_viewer ? jobs_.at(key->second).clip
                                                                   : nullptr;
}

CacheEntry* DiskReader::entry_of(scheduler::JobId job) const {
  const auto key = keys_.find(job);
  return key == keys_.end() ? nullptr : cache_.find(key->second);
}

scheduler::Urgency DiskReader::urgency_of(const Claim& claim) const {
  constexpr std::chrono::hours kHoldingBack{1};
  const bool is_held_back = first_held_back_ && claim.view >= first_held_back_;
  return is_held_back ? scheduler::Urgency{claim.want.urgency.deadline + kHoldingBack}
                      : claim.want.urgency;
}

// Null if the entry has moved on to another buffer, or has gone.
CacheEntry* DiskReader::entry_of(const Read& read) const {
  CacheEntry* const entry = cache_.find(read.key);
  return entry != nullptr && entry->block->buffer() == read.buffer ? entry : nullptr;
}

// A read cannot be called back, and may still write to its buffer. So start again in another.
CacheEntry* DiskReader::restart(CacheEntry* entry) {
  if (entry == nullptr) return nullptr;
  cancel(entry->key);
  entry->block->set_buffer(nullptr);
  return entry;
}

}  // namespace stripecast::storage
