#include "storage/cache/blocks/block_memory.hpp"

#include <fcntl.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <unistd.h>

#include <algorithm>
#include <cassert>
#include <cerrno>

#include "storage/format/geometry.hpp"

namespace stripecast::storage {
namespace {

// Every buffer gets a block's worth of addresses but only its own size in memory, so there are
// more places than whole blocks would need.
constexpr std::uint64_t kPlacesPerBlock = 8;

}  // namespace

BlockMemory::BlockMemory(std::uint64_t limit, std::uint32_t block_size)
    : limit_(limit), block_size_(block_size), file_(::memfd_create("blocks", MFD_CLOEXEC)) {
  // The limit on the size of files holds for those in memory too.
  rlimit largest_file{};
  ::getrlimit(RLIMIT_FSIZE, &largest_file);
  const std::uint64_t size =
      block_size * std::clamp<std::uint64_t>(largest_file.rlim_cur / block_size, 1,
                                             count_of(block_size, limit) * kPlacesPerBlock);
  if (!file_ || ::ftruncate(file_.get(), static_cast<off_t>(size)) != 0) {
    throw_system_error("cannot make the cache", errno);
  }
  void* const start = ::mmap(nullptr, size, PROT_READ | PROT_WRITE, MAP_SHARED, file_.get(), 0);
  if (start == MAP_FAILED) throw_system_error("cannot make the cache", errno);
  mapping_ = {static_cast<std::byte*>(start), size};
}

BlockMemory::~BlockMemory() { ::munmap(mapping_.data(), mapping_.size()); }

std::shared_ptr<Buffer> BlockMemory::allocate(std::uint32_t bytes) {
  assert(bytes <= block_size_);
  const std::uint32_t size = whole_pages(bytes);
  std::unique_lock lock(mutex_);
  has_refused_ =
      used_ + size > limit_ || (free_offsets_.empty() && untouched_offset_ == mapping_.size());
  if (has_refused_) return nullptr;
  if (free_offsets_.empty()) {
    free_offsets_.push_back(std::exchange(untouched_offset_, untouched_offset_ + block_size_));
  }
  const std::uint64_t offset = free_offsets_.back();
  free_offsets_.pop_back();
  used_ += size;
  lock.unlock();
  return {new Buffer{mapping_.subspan(offset, size), file_.get(), offset, size},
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
  if (whole_pages(bytes) < buffer.memory.size() && punch(buffer, whole_pages(bytes)))
    charge_only(buffer, whole_pages(bytes));
}

void BlockMemory::write_off(Buffer& buffer) { charge_only(buffer, 0); }

void BlockMemory::release(Buffer& buffer) {
  // The kernel may still be sending these pages. Punched out, they keep their bytes until it is
  // done, and the next user of this place gets new ones. A place that resists is never used again.
  if (punch(buffer, 0)) {
    const std::scoped_lock lock(mutex_);
    free_offsets_.push_back(buffer.file_offset);
  }
  charge_only(buffer, 0);
}

bool BlockMemory::punch(const Buffer& buffer, std::uint32_t from) const {
  return ::fallocate(file_.get(), FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE,
                     static_cast<off_t>(buffer.file_offset + from), block_size_ - from) == 0;
}

void BlockMemory::charge_only(Buffer& buffer, std::uint32_t bytes) {
  const std::scoped_lock lock(mutex_);
  used_ -= buffer.charge - std::min(buffer.charge, bytes);
  buffer.charge = std::min(buffer.charge, bytes);
  if (std::exchange(has_refused_, false) && listener_) listener_();
}

}  // namespace stripecast::storage
