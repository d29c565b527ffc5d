#pragma once

#include <sys/uio.h>

#include <array>
#include <cstdint>
#include <deque>
#include <string>
#include <string_view>
#include <unordered_map>
#include <vector>

namespace stripecast::client {

enum class PageId : std::uint32_t { kZeros };

// Keeps each distinct page once, in memory, and for good. A library of many copies of one video
// then takes little more room than the video.
class PageStore {
 public:
  static constexpr std::size_t kPageSize = 4096;
  using Page = std::array<char, kPageSize>;

  PageStore() { (void)add(std::string(kPageSize, '\0')); }

  [[nodiscard]] PageId add(std::string_view page);
  [[nodiscard]] const Page& operator[](PageId id) const {
    return pages_[static_cast<std::size_t>(id)];
  }

 private:
  std::deque<Page> pages_;
  std::unordered_multimap<std::uint64_t, PageId> by_checksum_;
};

// The bytes of one file.
class PagedFile {
 public:
  explicit PagedFile(PageStore& store) : store_(&store) {}

  [[nodiscard]] std::uint64_t size() const { return size_; }
  void resize(std::uint64_t size);
  void write(std::uint64_t offset, std::string_view bytes);
  // Shorter only at the end of the file. The parts stay valid for as long as the store does.
  [[nodiscard]] std::vector<iovec> read(std::uint64_t offset, std::size_t maximum) const;

 private:
  PageStore* store_;
  std::vector<PageId> pages_;
  std::uint64_t size_ = 0;
};

}  // namespace stripecast::client
