#pragma once

#include <vector>

#include "media/index/outline.hpp"
#include "media/index/sample.hpp"

namespace stripecast::media {

// Sums up the samples of an MP4 as they pass, in the order of the sample index.
class OutlineBuilder {
 public:
  OutlineBuilder(std::vector<Track> tracks, std::uint64_t file_size, MediaTime expected_duration);

  // A sample that `is_hidden` by an edit list is decoded but not shown.
  void add(const Sample& sample, bool is_hidden);
  [[nodiscard]] Mp4Outline finish() &&;

 private:
  Mp4Outline outline_;
  TimelineBuilder timeline_;
  std::vector<TrackPosition> totals_;  // By track, with the time at which it ends so far.
};

}  // namespace stripecast::media
