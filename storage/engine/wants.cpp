#include "storage/engine/wants.hpp"

#include <algorithm>

#include "scheduler/cache/read_ahead.hpp"

namespace stripecast::storage {
namespace {

using scheduler::kNearTime;

constexpr std::chrono::seconds kFarTime{40};
constexpr std::size_t kMinNearWants = 2;
constexpr std::size_t kMaxNearWants = 16;

}  // namespace

std::vector<WantedBlock> list_wants(const Blob& blob, std::uint64_t offset,
                                    const Schedule& schedule, const WantLimits& limits,
                                    scheduler::TimePoint now) {
  const std::uint64_t end = std::clamp(schedule.end(), offset + 1, blob.bytes);
  const std::uint64_t startup_end = std::min(end, schedule.startup_end());
  const scheduler::TimePoint first_due = schedule.due(offset);
  const scheduler::Duration lead = std::max(schedule.player_buffer(), first_due - now);

  std::vector<WantedBlock> wants;
  for (scheduler::TimePoint due = first_due;
       offset < end && wants.size() < (limits.reads_ahead ? kMaxWants : 1);) {
    const std::uint64_t block = offset / limits.block_size;
    const bool is_far = wants.size() >= kMaxNearWants ||
                        (wants.size() >= kMinNearWants && due >= first_due + kNearTime);
    if (is_far && (block % limits.extent_blocks == 0 || due >= first_due + kFarTime)) break;
    const std::uint64_t start = block * limits.block_size;
    const std::uint64_t next = start + limits.block_size;
    const scheduler::Urgency urgency{
        .deadline = std::min(due, std::max(due - lead, now) + schedule.max_wait()),
        .startup_end = static_cast<std::uint32_t>(std::clamp(startup_end, start, next) - start),
        .wanted_at = due - lead};
    due = schedule.due(std::min(next, blob.bytes));
    wants.push_back({block, static_cast<std::uint32_t>(offset - start), urgency, due, is_far});
    offset = next;
  }
  return wants;
}

}  // namespace stripecast::storage
