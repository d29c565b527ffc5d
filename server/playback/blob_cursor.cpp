#include "server/playback/blob_cursor.hpp"

#include <algorithm>

#include "media/bytes.hpp"
#include "server/playback/block_shelf.hpp"

namespace stripecast::server {
namespace {

// Far enough ahead to ride out a busy disk; what is read for a viewer who leaves is wasted.
constexpr std::chrono::seconds kReadAhead{6};
constexpr std::size_t kFewestWants = 2;
constexpr std::size_t kMostWants = 16;
constexpr std::chrono::milliseconds kWaitStep{250};

}  // namespace

BlobCursor::BlobCursor(Executor executor, storage::Engine& engine, storage::ClipHandle clip,
                       const storage::Blob& blob, std::optional<scheduler::ViewId> view)
    : executor_(std::move(executor)),
      engine_(engine),
      clip_(std::move(clip)),
      blob_(blob),
      view_(view),
      claim_(std::make_shared<ReaderClaim>(engine)) {}

Task<Slice> BlobCursor::slice_at(std::uint64_t offset, Pace& pace) {
  if (is_abandoned_) throw Abandoned();
  if (auto slice = cached_slice_at(offset)) co_return std::move(*slice);
  if (offset >= blob_.bytes) throw Unreadable("the index of \"" + clip_->name + "\" is damaged");

  try_shelf(offset, pace);
  if (auto slice = cached_slice_at(offset)) co_return std::move(*slice);

  const auto asked = Clock::now();
  inbox_.emplace(executor_);
  engine_.read(claim_->id(), demand_at(offset, pace), inbox_->sender());
  std::optional<storage::Delivery> delivery;
  while (!delivery) {
    delivery = co_await inbox_->receive(Clock::now() + kWaitStep);
    if (is_abandoned_) throw Abandoned();
    if (!delivery || !delivery->was_cached) pace.on_waited(Clock::now() - asked);
  }
  if (delivery->may_pass) throw OriginAway(delivery->error);
  if (!delivery->buffer) throw Unreadable(delivery->error);
  buffer_ = delivery->buffer;
  block_offset_ = offset - offset % engine_.block_size();
  delivered_ = delivery->bytes;
  const std::uint64_t block = offset / engine_.block_size();
  if (reads_ahead(engine_.settings().policy) &&
      delivered_.size() == blob_.bytes_of_block(block, engine_.block_size()))
    BlockShelf::of_this_thread().put(blob_.id, block, buffer_);
  co_return cached_slice_at(offset).value();
}

std::optional<Slice> BlobCursor::cached_slice_at(std::uint64_t offset) const {
  if (offset < block_offset_ + delivered_.begin || offset >= block_offset_ + delivered_.end) {
    return std::nullopt;
  }
  std::shared_ptr<const storage::Buffer> buffer = buffer_.lock();
  if (!buffer) return std::nullopt;
  const std::uint64_t begin = offset - block_offset_;
  const std::string_view bytes =
      media::as_text(buffer->memory.subspan(begin, delivered_.end - begin));
  const std::uint64_t file_offset = buffer->file_offset + begin;
  return Slice{std::move(buffer), bytes, file_offset};
}

Task<> BlobCursor::copy(std::uint64_t offset, std::uint64_t bytes, Pace& pace, std::string& out) {
  for (const std::uint64_t end = offset + bytes; offset < end;) {
    const Slice slice = co_await slice_at(offset, pace);
    const std::string_view part = slice.bytes.substr(0, end - offset);
    out += part;
    offset += part.size();
  }
}

void BlobCursor::abandon() {
  is_abandoned_ = true;
  if (inbox_) inbox_->interrupt();
}

void BlobCursor::try_shelf(std::uint64_t offset, const Pace& pace) {
  const BlockShelf& shelf = BlockShelf::of_this_thread();
  const std::uint64_t block = offset / engine_.block_size();
  std::weak_ptr<const storage::Buffer> buffer = shelf.find(blob_.id, block);
  if (buffer.expired()) return;
  buffer_ = std::move(buffer);
  block_offset_ = block * engine_.block_size();
  delivered_ = {0, blob_.bytes_of_block(block, engine_.block_size())};

  storage::Demand demand = demand_at(offset, pace);
  const bool lacks_some = std::ranges::any_of(demand.wants, [&](const storage::Want& want) {
    return shelf.find(blob_.id, want.block).expired();
  });
  engine_.read_ahead(claim_->id(), std::move(demand), lacks_some);
}

storage::Demand BlobCursor::demand_at(std::uint64_t offset, const Pace& pace) const {
  const std::uint64_t block_size = engine_.block_size();
  const std::size_t most_wants = reads_ahead(engine_.settings().policy) ? kMostWants : 1;
  const std::uint64_t end = std::clamp(pace.end(), offset + 1, blob_.bytes);
  const std::uint64_t rush_end = std::min(end, pace.rush_end());
  auto due = pace.due(offset);
  const auto horizon = due + kReadAhead;

  storage::Demand demand{clip_, blob_.id, view_};
  while (offset < end && demand.wants.size() < most_wants &&
         (demand.wants.size() < kFewestWants || due < horizon)) {
    const std::uint64_t start = offset - offset % block_size;
    const std::uint64_t next = start + block_size;
    const auto next_due = pace.due(std::min(next, blob_.bytes));
    const auto rush = static_cast<std::uint32_t>(std::clamp(rush_end, start, next) - start);
    demand.wants.push_back(
        {start / block_size, static_cast<std::uint32_t>(offset - start), {due, rush}, next_due});
    offset = next;
    due = next_due;
  }
  return demand;
}

}  // namespace stripecast::server
