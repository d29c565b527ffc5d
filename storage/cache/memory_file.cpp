#include "storage/cache/memory_file.hpp"

#include <fcntl.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <utility>

namespace stripecast::storage {

MemoryFile::MemoryFile(std::uint64_t places, std::uint32_t place_size)
    : place_size_(place_size), file_(::memfd_create("blocks", MFD_CLOEXEC)) {
  rlimit max_file{};
  ::getrlimit(RLIMIT_FSIZE, &max_file);
  const std::uint64_t size = place_size * std::min(max_file.rlim_cur / place_size, places);
  if (size == 0) return;
  if (!file_ || ::ftruncate(file_.get(), static_cast<off_t>(size)) != 0)
    throw_system_error("cannot make the cache", errno);

  void* start = ::mmap(nullptr, size + kHugePage, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  if (start == MAP_FAILED) throw_system_error("cannot make the cache", errno);
  addresses_ = {static_cast<std::byte*>(start), size + kHugePage};
  std::size_t room = addresses_.size();
  std::align(kHugePage, size, start, room);
  if (::mmap(start, size, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_FIXED, file_.get(), 0) ==
      MAP_FAILED)
    throw_system_error("cannot make the cache", errno);
  untouched_ = mapping_ = {static_cast<std::byte*>(start), size};
  // Punching out a part of a huge page would zero it in place, under bytes still on their way.
  ::madvise(start, size, MADV_NOHUGEPAGE);
}

MemoryFile::~MemoryFile() {
  if (!addresses_.empty()) ::munmap(addresses_.data(), addresses_.size());
}

MemoryFile::Place MemoryFile::take() {
  const std::scoped_lock lock(mutex_);
  if (free_.empty()) {
    if (untouched_.empty()) return {};
    return std::exchange(untouched_, untouched_.subspan(place_size_)).first(place_size_);
  }
  const Place place = free_.back();
  free_.pop_back();
  return place;
}

void MemoryFile::give_back(Place place) {
  // A place that resists is never used again.
  if (!punch(place)) return;
  const std::scoped_lock lock(mutex_);
  free_.push_back(place);
}

bool MemoryFile::punch(std::span<std::byte> pages) const {
  return ::fallocate(file_.get(), FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE,
                     static_cast<off_t>(offset_of(pages)), static_cast<off_t>(pages.size())) == 0;
}

bool MemoryFile::make_huge(Place place) {
  constexpr int kCollapse = 25;  // MADV_COLLAPSE, since Linux 6.1.
  // The kernel leaves a range alone that is all holes.
  for (std::size_t offset = 0; offset < place.size(); offset += kHugePage) place[offset] = {};
  ::madvise(place.data(), place.size(), MADV_HUGEPAGE);
  return ::madvise(place.data(), place.size(), kCollapse) == 0;
}

}  // namespace stripecast::storage
