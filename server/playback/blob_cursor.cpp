#include "server/playback/blob_cursor.hpp"

#include <algorithm>

#include "server/playback/thread_block_cache.hpp"
#include "support/bytes.hpp"

namespace stripecast::server {
namespace {

constexpr std::chrono::milliseconds kWaitStep{250};

}  // namespace

BlobCursor::BlobCursor(Executor executor, storage::EngineThread& engine, storage::ClipHandle clip,
                       const storage::Blob& blob, std::optional<scheduler::ViewId> view)
    : executor_(std::move(executor)),
      engine_(engine),
      clip_(std::move(clip)),
      blob_(blob),
      view_(view) {}

Task<CachedBytes> BlobCursor::bytes_at(std::uint64_t offset, ReadSchedule& schedule) {
  if (is_cancelled_) throw Cancelled();
  if (auto cached = cached_bytes_at(offset)) co_return std::move(*cached);
  if (offset >= blob_.bytes)
    throw UnreadableBlock("the index of \"" + clip_->name + "\" is damaged");

  try_thread_cache(offset, schedule);
  if (auto cached = cached_bytes_at(offset)) co_return std::move(*cached);

  const auto asked = Clock::now();
  pending_.emplace(executor_);
  engine_.read(reader(), demand_at(offset, schedule, engine_.want_limits()), pending_->sender());
  std::optional<storage::Delivery> delivery;
  while (!delivery) {
    delivery = co_await pending_->receive(Clock::now() + kWaitStep);
    if (is_cancelled_) throw Cancelled();
    if (!delivery || !delivery->was_cached) schedule.on_waited(Clock::now() - asked);
  }
  if (delivery->is_transient) throw OriginUnavailable(delivery->error);
  if (!delivery->buffer) throw UnreadableBlock(delivery->error);
  buffer_ = delivery->buffer;
  block_offset_ = offset - offset % engine_.block_size();
  delivered_ = delivery->bytes;
  const std::uint64_t block = offset / engine_.block_size();
  if (reads_ahead(engine_.settings().policy) &&
      delivered_.size() == blob_.bytes_of_block(block, engine_.block_size()))
    ThreadBlockCache::of_this_thread().put(blob_.id, block, buffer_);
  co_return cached_bytes_at(offset).value();
}

std::optional<CachedBytes> BlobCursor::cached_bytes_at(std::uint64_t offset) const {
  if (offset < block_offset_ + delivered_.begin || offset >= block_offset_ + delivered_.end) {
    return std::nullopt;
  }
  std::shared_ptr<const storage::Buffer> buffer = buffer_.lock();
  if (!buffer) return std::nullopt;
  const std::uint64_t begin = offset - block_offset_;
  const std::string_view bytes = as_text(buffer->memory.subspan(begin, delivered_.end - begin));
  const std::uint64_t file_offset = buffer->file_offset + begin;
  return CachedBytes{std::move(buffer), bytes, file_offset};
}

Task<> BlobCursor::copy(std::uint64_t offset, std::uint64_t bytes, ReadSchedule& schedule,
                        std::string& out) {
  for (const std::uint64_t end = offset + bytes; offset < end;) {
    const CachedBytes cached = co_await bytes_at(offset, schedule);
    const std::string_view part = cached.bytes.substr(0, end - offset);
    out += part;
    offset += part.size();
  }
}

void BlobCursor::read_ahead(std::uint64_t offset, const ReadSchedule& schedule) {
  if (offset < blob_.bytes)
    engine_.read(reader(), demand_at(offset, schedule, engine_.want_limits()),
                 [](const storage::Delivery& /*for_later*/) {});
}

void BlobCursor::cancel() {
  is_cancelled_ = true;
  if (pending_) pending_->interrupt();
}

void BlobCursor::try_thread_cache(std::uint64_t offset, const ReadSchedule& schedule) {
  const ThreadBlockCache& cache = ThreadBlockCache::of_this_thread();
  const std::uint64_t block = offset / engine_.block_size();
  std::weak_ptr<const storage::Buffer> buffer = cache.find(blob_.id, block);
  if (buffer.expired()) return;
  buffer_ = std::move(buffer);
  block_offset_ = block * engine_.block_size();
  delivered_ = {0, blob_.bytes_of_block(block, engine_.block_size())};

  // While all that is near is at hand, no read needs the rest of an extent.
  storage::WantLimits near_only = engine_.want_limits();
  const bool has_extents = std::exchange(near_only.extent_blocks, 1) > 1;
  storage::Demand demand = demand_at(offset, schedule, near_only);
  const bool lacks_some = std::ranges::any_of(demand.wants, [&](const storage::WantedBlock& want) {
    return cache.find(blob_.id, want.block).expired();
  });
  if (lacks_some && has_extents) demand = demand_at(offset, schedule, engine_.want_limits());
  engine_.read_ahead(reader(), std::move(demand), lacks_some);
}

storage::ReaderId BlobCursor::reader() {
  if (!claim_) claim_ = std::make_shared<ReaderClaim>(engine_);
  return claim_->id();
}

storage::Demand BlobCursor::demand_at(std::uint64_t offset, const ReadSchedule& schedule,
                                      const storage::WantLimits& limits) const {
  return {.clip = clip_,
          .blob = blob_.id,
          .view = view_,
          .wants = list_wants(blob_, offset, schedule, limits, Clock::now()),
          .player_buffer = std::min(schedule.player_buffer(), schedule.max_wait()),
          .is_index = schedule.is_for_index()};
}

}  // namespace stripecast::server
