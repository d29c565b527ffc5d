#include "media/index/timeline.hpp"

#include <algorithm>
#include <cmath>

namespace stripecast::media {
namespace {

constexpr int kMaxStepsOfEachKind = 8192;
constexpr std::uint64_t kMinByteStep = 128 << 10;
constexpr MediaTime kMinTimeStep = std::chrono::seconds(1);

template <typename From, typename To>
To interpolate(From at, From from_low, From from_high, To to_low, To to_high) {
  const double share =
      static_cast<double>(at - from_low) / static_cast<double>(from_high - from_low);
  return to_low + static_cast<To>(std::llround(share * static_cast<double>(to_high - to_low)));
}

}  // namespace

MediaTime Timeline::time_at(std::uint64_t offset) const {
  const auto next = std::ranges::upper_bound(marks_, offset, {}, &Mark::offset);
  if (next == marks_.begin()) return {};
  const Mark& last = *std::prev(next);
  if (next == marks_.end()) return last.time;
  return MediaTime(
      interpolate(offset, last.offset, next->offset, last.time.count(), next->time.count()));
}

std::uint64_t Timeline::offset_at(MediaTime time) const {
  if (marks_.empty()) return 0;
  const auto next = std::ranges::lower_bound(marks_, time, {}, &Mark::time);
  if (next == marks_.begin()) return next->offset;
  const Mark& last = *std::prev(next);
  if (next == marks_.end()) return last.offset;
  return interpolate(time.count(), last.time.count(), next->time.count(), last.offset,
                     next->offset);
}

TimelineBuilder::TimelineBuilder(std::uint64_t file_size, MediaTime expected_duration)
    : file_size_(file_size),
      byte_step_(std::max(kMinByteStep, file_size / kMaxStepsOfEachKind)),
      time_step_(std::max(kMinTimeStep, expected_duration / kMaxStepsOfEachKind)) {}

void TimelineBuilder::add_sample(std::uint64_t offset, MediaTime decoding_time) {
  const Timeline::Mark mark{std::clamp(offset, previous_.offset, file_size_),
                            std::max(decoding_time, previous_.time)};
  const auto is_a_step = [this, &mark](const Timeline::Mark& from) {
    return mark.offset - from.offset >= byte_step_ || mark.time - from.time >= time_step_;
  };
  // A huge frame or a long still gets a mark at both ends, so that it is not smeared out.
  if (!marks_.empty() && marks_.back() != previous_ && is_a_step(previous_)) {
    marks_.push_back(previous_);
  }
  if (marks_.empty() || is_a_step(marks_.back())) marks_.push_back(mark);
  previous_ = mark;
}

Timeline TimelineBuilder::finish(MediaTime duration) && {
  marks_.push_back({file_size_, std::max(duration, previous_.time)});
  return Timeline(std::move(marks_));
}

}  // namespace stripecast::media
