#pragma once

#include <cstddef>
#include <cstdint>
#include <mutex>
#include <span>
#include <vector>

#include "storage/io/file.hpp"

namespace stripecast::storage {

inline constexpr std::uint32_t kHugePage = 2 << 20;

// A mapped file in memory, cut into equal places. Only what is touched takes up memory. For any
// thread.
class MemoryFile {
 public:
  using Place = std::span<std::byte>;

  // It has fewer places if the limit on the size of files says so.
  MemoryFile(std::uint64_t places, std::uint32_t place_size);
  MemoryFile(const MemoryFile&) = delete;
  MemoryFile& operator=(const MemoryFile&) = delete;
  ~MemoryFile();

  // Empty if all are taken.
  [[nodiscard]] Place take();
  void give_back(Place place);

  // Frees the pages. Those that the kernel is still sending keep their bytes until it is done,
  // unless they are a part of a huge page.
  [[nodiscard]] bool punch(std::span<std::byte> pages) const;
  // Fills a place with huge pages, which may take a while.
  [[nodiscard]] static bool make_huge(Place place);

  [[nodiscard]] bool has_places() const { return !mapping_.empty(); }
  [[nodiscard]] int descriptor() const { return file_.get(); }
  [[nodiscard]] std::uint64_t offset_of(std::span<const std::byte> bytes) const {
    return bytes.data() - mapping_.data();
  }

 private:
  std::uint32_t place_size_;
  Descriptor file_;
  std::span<std::byte> addresses_;  // The mapping, and room to align it.
  std::span<std::byte> mapping_;

  std::mutex mutex_;
  std::span<std::byte> untouched_;
  std::vector<Place> free_;
};

}  // namespace stripecast::storage
