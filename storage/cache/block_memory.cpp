#include "storage/cache/block_memory.hpp"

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
// A group may come to hold a single live block, so half of the cache stays in small pages.
constexpr std::uint64_t kGroupsShare = 2;
// These two bound what is held beyond the limit.
constexpr std::uint32_t kMaxWarmBytes = 8 << 20;
constexpr std::uint32_t kMaxGroupSize = 8 << 20;
constexpr std::chrono::seconds kRestAfterFailure{5};

}  // namespace

struct BlockMemory::HugePageGroup {
  HugePageGroup(std::shared_ptr<BlockMemory> its_owner, MemoryFile::Place its_place)
      : owner(std::move(its_owner)), place(its_place) {}
  HugePageGroup(const HugePageGroup&) = delete;
  HugePageGroup& operator=(const HugePageGroup&) = delete;
  ~HugePageGroup() {
    owner->groups_.give_back(place);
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
      group_size_(count_of(kHugePage, block_size) * kHugePage),
      blocks_(count_of(block_size, limit) * kPlacesPerBlock, block_size),
      groups_(group_size_ > kMaxGroupSize ? 0 : limit / kGroupsShare / group_size_, group_size_) {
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
  if (buffer.descriptor == groups_.descriptor() || group_size_ % bytes != 0) return nullptr;
  std::shared_ptr<HugePageGroup> group;
  std::span<std::byte> memory;
  {
    const std::scoped_lock lock(mutex_);
    if (buffer.charge != bytes) return nullptr;
    group = open_group_.lock();
    if (!group && !spare_group_.empty())
      open_group_ = group =
          std::make_shared<HugePageGroup>(shared_from_this(), std::exchange(spare_group_, {}));
    request_spare_group();
    if (!group) return nullptr;
    memory = group->place.subspan(group->filled, bytes);
    group->filled += std::exchange(buffer.charge, 0);
    if (group->filled == group_size_) open_group_.reset();
  }
  std::ranges::copy(buffer.memory.first(bytes), memory.begin());
  // The deleter outlives the buffer for as long as a weak pointer does.
  return {new Buffer{memory, groups_.descriptor(), groups_.offset_of(memory), 0, true},
          [group](Buffer* copy) mutable {
            delete copy;
            group.reset();
          }};
}

void BlockMemory::request_spare_group() {
  if (!spare_group_.empty() || Clock::now() < next_request_) return;
  const MemoryFile::Place place = groups_.take();
  if (place.empty()) return;
  next_request_ = Clock::time_point::max();
  group_maker_.post([self = shared_from_this(), place] {
    const bool is_made = MemoryFile::make_huge(place);
    if (!is_made) self->groups_.give_back(place);
    const std::scoped_lock lock(self->mutex_);
    if (is_made) self->spare_group_ = place;
    self->next_request_ = is_made ? Clock::time_point() : Clock::now() + kRestAfterFailure;
  });
}

void BlockMemory::release(Buffer& buffer) {
  const MemoryFile::Place place(buffer.memory.data(), block_size_);
  std::unique_lock lock(mutex_);
  if (!buffer.is_lendable && buffer.charge == block_size_ &&
      (warm_places_.size() + 1) * block_size_ <= kMaxWarmBytes) {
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
