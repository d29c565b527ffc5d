#include "storage/cache/blocks/block_memory.hpp"

#include <algorithm>
#include <cassert>
#include <cerrno>
#include <utility>

#include "storage/format/geometry.hpp"

namespace stripecast::storage {
namespace {

using Clock = std::chrono::steady_clock;

// Every buffer gets a block's worth of addresses but only its own size in memory, so there are
// more places than whole blocks would need.
constexpr std::uint64_t kPlacesPerBlock = 8;
// A row may come to hold a single live block, so half of the cache stays in small pages.
constexpr std::uint64_t kRowsShare = 2;
// These two bound what is held beyond the limit.
constexpr std::uint32_t kMostWarmBytes = 8 << 20;
constexpr std::uint32_t kLargestRow = 8 << 20;
constexpr std::chrono::seconds kRestAfterFailure{5};

}  // namespace

struct BlockMemory::Row {
  Row(std::shared_ptr<BlockMemory> its_owner, MemoryFile::Place its_place)
      : owner(std::move(its_owner)), place(its_place) {}
  Row(const Row&) = delete;
  Row& operator=(const Row&) = delete;
  ~Row() {
    owner->rows_.give_back(place);
    const std::scoped_lock lock(owner->mutex_);
    owner->refund(filled);
  }

  std::shared_ptr<BlockMemory> owner;
  MemoryFile::Place place;
  std::uint32_t filled = 0;
};

BlockMemory::BlockMemory(std::uint64_t limit, std::uint32_t block_size)
    : limit_(limit),
      block_size_(block_size),
      row_size_(count_of(kHugePage, block_size) * kHugePage),
      blocks_(count_of(block_size, limit) * kPlacesPerBlock, block_size),
      rows_(row_size_ > kLargestRow ? 0 : limit / kRowsShare / row_size_, row_size_) {
  if (!blocks_.has_places()) throw_system_error("cannot make the cache", EFBIG);
}

std::shared_ptr<Buffer> BlockMemory::allocate(std::uint32_t bytes) {
  assert(bytes <= block_size_);
  const std::uint32_t size = whole_pages(bytes);
  const std::scoped_lock lock(mutex_);
  MemoryFile::Place place;
  if (used_ + size <= limit_) {
    if (size < block_size_ || warm_places_.empty()) {
      place = blocks_.take();
    } else {
      place = warm_places_.back();
      warm_places_.pop_back();
    }
  }
  has_refused_ = place.empty();
  if (has_refused_) return nullptr;
  used_ += size;
  return {new Buffer{place.first(size), blocks_.descriptor(), blocks_.offset_of(place), size},
          [self = shared_from_this()](Buffer* buffer) {
            self->release(*buffer);
            delete buffer;
          }};
}

void BlockMemory::on_room(std::function<void()> listener) {
  const std::scoped_lock lock(mutex_);
  listener_ = std::move(listener);
}

std::uint64_t BlockMemory::used() const {
  const std::scoped_lock lock(mutex_);
  return used_;
}

void BlockMemory::shrink(Buffer& buffer, std::uint32_t bytes) {
  const std::span rest = buffer.memory.subspan(whole_pages(bytes));
  if (!rest.empty() && blocks_.punch(rest)) charge_only(buffer, whole_pages(bytes));
}

void BlockMemory::write_off(Buffer& buffer) { charge_only(buffer, 0); }

std::shared_ptr<Buffer> BlockMemory::promote(Buffer& buffer, std::uint32_t bytes) {
  if (buffer.descriptor == rows_.descriptor() || row_size_ % bytes != 0) return nullptr;
  std::shared_ptr<Row> row;
  std::span<std::byte> memory;
  {
    const std::scoped_lock lock(mutex_);
    if (buffer.charge != bytes) return nullptr;
    row = open_row_.lock();
    if (!row && !spare_row_.empty())
      open_row_ = row = std::make_shared<Row>(shared_from_this(), std::exchange(spare_row_, {}));
    order_spare_row();
    if (!row) return nullptr;
    memory = row->place.subspan(row->filled, bytes);
    row->filled += std::exchange(buffer.charge, 0);
    if (row->filled == row_size_) open_row_.reset();
  }
  std::ranges::copy(buffer.memory.first(bytes), memory.begin());
  // The deleter outlives the buffer for as long as a weak pointer does.
  return {new Buffer{memory, rows_.descriptor(), rows_.offset_of(memory), 0, true},
          [row](Buffer* copy) mutable {
            delete copy;
            row.reset();
          }};
}

void BlockMemory::order_spare_row() {
  if (!spare_row_.empty() || Clock::now() < next_order_) return;
  const MemoryFile::Place place = rows_.take();
  if (place.empty()) return;
  next_order_ = Clock::time_point::max();
  row_maker_.post([self = shared_from_this(), place] {
    const bool is_made = MemoryFile::make_huge(place);
    if (!is_made) self->rows_.give_back(place);
    const std::scoped_lock lock(self->mutex_);
    if (is_made) self->spare_row_ = place;
    self->next_order_ = is_made ? Clock::time_point() : Clock::now() + kRestAfterFailure;
  });
}

void BlockMemory::release(Buffer& buffer) {
  const MemoryFile::Place place(buffer.memory.data(), block_size_);
  std::unique_lock lock(mutex_);
  if (!buffer.is_lendable && buffer.charge == block_size_ &&
      (warm_places_.size() + 1) * block_size_ <= kMostWarmBytes) {
    warm_places_.push_back(place);
  } else {
    lock.unlock();
    blocks_.give_back(place);
    lock.lock();
  }
  refund(buffer.charge);
}

void BlockMemory::charge_only(Buffer& buffer, std::uint32_t bytes) {
  const std::scoped_lock lock(mutex_);
  const std::uint32_t left = std::min(buffer.charge, bytes);
  refund(std::exchange(buffer.charge, left) - left);
}

void BlockMemory::refund(std::uint32_t bytes) {
  used_ -= bytes;
  if (std::exchange(has_refused_, false) && listener_) listener_();
}

}  // namespace stripecast::storage
