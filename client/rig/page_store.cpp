#include "client/rig/page_store.hpp"

#include <algorithm>

#include "storage/format/checksum.hpp"
#include "storage/format/geometry.hpp"

namespace stripecast::client {

PageId PageStore::add(std::string_view page) {
  const std::uint64_t sum = storage::checksum(page);
  for (auto [each, end] = by_checksum_.equal_range(sum); each != end; ++each) {
    if (page == std::string_view((*this)[each->second].data(), kPageSize)) return each->second;
  }
  const auto id = static_cast<PageId>(pages_.size());
  page.copy(pages_.emplace_back().data(), kPageSize);
  by_checksum_.emplace(sum, id);
  return id;
}

void PagedFile::resize(std::uint64_t size) {
  constexpr std::size_t kPageSize = PageStore::kPageSize;
  // What is cut off the last page must be zeros if the file grows again.
  if (size < size_ && size % kPageSize != 0)
    write(size, std::string(kPageSize - size % kPageSize, '\0'));
  pages_.resize(storage::count_of(kPageSize, size), PageId::kZeros);
  size_ = size;
}

void PagedFile::write(std::uint64_t offset, std::string_view bytes) {
  constexpr std::size_t kPageSize = PageStore::kPageSize;
  if (offset + bytes.size() > size_) resize(offset + bytes.size());
  while (!bytes.empty()) {
    PageId& id = pages_[offset / kPageSize];
    const std::string_view part = bytes.substr(0, kPageSize - offset % kPageSize);
    if (part.size() == kPageSize) {
      id = store_->add(part);
    } else {
      PageStore::Page page = (*store_)[id];
      part.copy(&page[offset % kPageSize], part.size());
      id = store_->add({page.data(), kPageSize});
    }
    bytes.remove_prefix(part.size());
    offset += part.size();
  }
}

std::vector<iovec> PagedFile::read(std::uint64_t offset, std::size_t maximum) const {
  constexpr std::size_t kPageSize = PageStore::kPageSize;
  std::vector<iovec> parts;
  for (const std::uint64_t end = std::min(size_, offset + maximum); offset < end;) {
    const std::size_t size = std::min(kPageSize - offset % kPageSize, end - offset);
    parts.push_back(
        {const_cast<char*>(&(*store_)[pages_[offset / kPageSize]][offset % kPageSize]), size});
    offset += size;
  }
  return parts;
}

}  // namespace stripecast::client
