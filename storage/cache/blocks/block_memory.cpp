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
constexpr std::uint32_t kHugePage = 2 << 20;
constexpr int kCollapse = 25;  // MADV_COLLAPSE, since Linux 6.1.

}  // namespace

BlockMemory::BlockMemory(std::uint64_t limit, std::uint32_t block_size)
    : limit_(limit),
      block_size_(block_size),
      row_size_(std::max(kHugePage, block_size)),
      file_(::memfd_create("blocks", MFD_CLOEXEC)) {
  // The limit on the size of files holds for those in memory too.
  rlimit largest_file{};
  ::getrlimit(RLIMIT_FSIZE, &largest_file);
  const std::uint64_t size =
      block_size * std::clamp<std::uint64_t>(largest_file.rlim_cur / block_size, 1,
                                             count_of(block_size, limit) * kPlacesPerBlock);
  if (!file_ || ::ftruncate(file_.get(), static_cast<off_t>(size)) != 0) {
    throw_system_error("cannot make the cache", errno);
  }
  void* start = ::mmap(nullptr, size + kHugePage, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  if (start == MAP_FAILED) throw_system_error("cannot make the cache", errno);
  addresses_ = {static_cast<std::byte*>(start), size + kHugePage};
  std::size_t room = addresses_.size();
  std::align(kHugePage, size, start, room);
  if (::mmap(start, size, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_FIXED, file_.get(), 0) ==
      MAP_FAILED)
    throw_system_error("cannot make the cache", errno);
  mapping_ = {static_cast<std::byte*>(start), size};
  // Punching out a part of a huge page would zero it in place, under bytes still on their way.
  ::madvise(start, size, MADV_NOHUGEPAGE);
}

BlockMemory::~BlockMemory() { ::munmap(addresses_.data(), addresses_.size()); }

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
  if (whole_pages(bytes) < buffer.memory.size() &&
      punch(buffer.file_offset + whole_pages(bytes), block_size_ - whole_pages(bytes)))
    charge_only(buffer, whole_pages(bytes));
}

void BlockMemory::write_off(Buffer& buffer) { charge_only(buffer, 0); }

void BlockMemory::favour(const std::shared_ptr<Buffer>& buffer) {
  if (buffer->memory.size() != block_size_ || row_size_ % block_size_ != 0 ||
      row_size_ % kHugePage != 0)
    return;
  const std::uint64_t offset = buffer->file_offset / row_size_ * row_size_;
  const std::scoped_lock lock(mutex_);
  Row& row = rows_[offset];
  if (row.is_joined) return;
  row.favoured[buffer->file_offset] = buffer;
  // A joined row may come to hold a single live block, so most of the cache stays in small pages.
  if (row.favoured.size() * block_size_ < row_size_ || joined_bytes_ + row_size_ > limit_ / 4)
    return;
  row.is_joined = true;
  joined_bytes_ += row_size_;
  joiner_.post([self = shared_from_this(), offset] { self->join(offset); });
}

// It copies the row, and may wait for the kernel to find a huge page.
void BlockMemory::join(std::uint64_t row_offset) {
  std::vector<std::shared_ptr<Buffer>> held;
  std::unique_lock lock(mutex_);
  const auto row = rows_.find(row_offset);
  if (row == rows_.end() || !row->second.is_joined) return;
  for (const auto& [offset, buffer] : row->second.favoured) held.push_back(buffer.lock());
  lock.unlock();
  if (held.size() * block_size_ < row_size_ || std::ranges::count(held, nullptr) > 0) return;

  void* const start = &mapping_[row_offset];
  ::madvise(start, row_size_, MADV_HUGEPAGE);
  const bool has_failed = ::madvise(start, row_size_, kCollapse) != 0;
  ::madvise(start, row_size_, MADV_NOHUGEPAGE);
  if (!has_failed) return;
  // The kernel was sending them, most likely. They are favoured again if they stay in demand.
  const std::scoped_lock again(mutex_);
  rows_.erase(row);
  joined_bytes_ -= row_size_;
}

bool BlockMemory::release_from_row(const Buffer& buffer) {
  const std::uint64_t offset = buffer.file_offset / row_size_ * row_size_;
  const std::scoped_lock lock(mutex_);
  const auto row = rows_.find(offset);
  if (row == rows_.end()) return false;
  const bool is_joined = row->second.is_joined;
  row->second.favoured.erase(buffer.file_offset);
  if (!row->second.favoured.empty()) return is_joined;
  rows_.erase(row);
  if (!is_joined) return false;

  if (punch(offset, row_size_)) {
    for (std::uint64_t place = offset; place < offset + row_size_; place += block_size_)
      free_offsets_.push_back(place);
  }
  joined_bytes_ -= row_size_;
  used_ -= row_size_;
  if (std::exchange(has_refused_, false) && listener_) listener_();
  return true;
}

void BlockMemory::release(Buffer& buffer) {
  if (release_from_row(buffer)) return;
  // The kernel may still be sending these pages. Punched out, they keep their bytes until it is
  // done, and the next user of this place gets new ones. A place that resists is never used again.
  if (punch(buffer.file_offset, block_size_)) {
    const std::scoped_lock lock(mutex_);
    free_offsets_.push_back(buffer.file_offset);
  }
  charge_only(buffer, 0);
}

bool BlockMemory::punch(std::uint64_t offset, std::uint64_t bytes) const {
  return ::fallocate(file_.get(), FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE,
                     static_cast<off_t>(offset), static_cast<off_t>(bytes)) == 0;
}

void BlockMemory::charge_only(Buffer& buffer, std::uint32_t bytes) {
  const std::scoped_lock lock(mutex_);
  used_ -= buffer.charge - std::min(buffer.charge, bytes);
  buffer.charge = std::min(buffer.charge, bytes);
  if (std::exchange(has_refused_, false) && listener_) listener_();
}

}  // namespace stripecast::storage
