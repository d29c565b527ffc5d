#pragma once

#include <string>

#include "media/libav/scratch_file.hpp"

namespace stripecast::media {

// An MP4 that remux() has made, read as if its index came first. Really moving the index there
// would copy the whole file once more.
class FastStartMp4 {
 public:
  explicit FastStartMp4(ScratchFile file);

  // With its index last.
  [[nodiscard]] const ScratchFile& file() const { return file_; }
  // How much further on each sample is than in that file.
  [[nodiscard]] std::uint64_t shift() const { return shift_; }

  [[nodiscard]] std::uint64_t size() const { return size_; }
  // Fills all of `bytes`, or throws.
  void read(std::uint64_t offset, std::span<std::byte> bytes) const;

 private:
  ScratchFile file_;
  std::string head_;  // Up to the end of the index.
  std::uint64_t shift_ = 0;
  std::uint64_t size_ = 0;
};

// A moov box for when the samples have moved on by its own size, and by `more`.
[[nodiscard]] std::string index_for_the_front(std::string_view moov, std::int64_t more = 0);

}  // namespace stripecast::media
