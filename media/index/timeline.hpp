#pragma once

#include <cstdint>
#include <vector>

#include "media/time.hpp"

namespace stripecast::media {

// How far a player gets with how much of a file: what turns byte offsets into deadlines.
class Timeline {
 public:
  // The bytes before `offset` play until `time`.
  struct Mark {
    std::uint64_t offset = 0;
    MediaTime time{};

    bool operator==(const Mark&) const = default;
  };

  Timeline() = default;
  // `marks` must not fall in either field. The last is the end of the file.
  explicit Timeline(std::vector<Mark> marks) : marks_(std::move(marks)) {}

  [[nodiscard]] MediaTime time_at(std::uint64_t offset) const;
  [[nodiscard]] std::uint64_t offset_at(MediaTime time) const;
  [[nodiscard]] const std::vector<Mark>& marks() const { return marks_; }

  bool operator==(const Timeline&) const = default;

 private:
  std::vector<Mark> marks_;
};

// Keeps enough marks to follow a variable bit rate, but only some thousands for any file.
class TimelineBuilder {
 public:
  TimelineBuilder(std::uint64_t file_size, MediaTime expected_duration);

  // Samples come in file order.
  void add_sample(std::uint64_t offset, MediaTime decoding_time);
  [[nodiscard]] Timeline finish(MediaTime duration) &&;

 private:
  std::uint64_t file_size_;
  std::uint64_t byte_step_;
  MediaTime time_step_;
  Timeline::Mark previous_;
  std::vector<Timeline::Mark> marks_;
};

}  // namespace stripecast::media
