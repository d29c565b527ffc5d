#include "client/rig/modelled_drive.hpp"

#include <algorithm>
#include <utility>

namespace stripecast::client {

ModelledDrive::ModelledDrive(const Shape& shape)
    : shape_(shape), disks_(std::max<std::size_t>(1, 2 * shape.mirror_pairs)) {}

void ModelledDrive::transfer(std::uint64_t file, std::uint64_t offset, std::uint64_t bytes,
                             TimePoint now, std::function<void()> done) {
  // Files lie far apart, and begin on a RAID's disks in turn.
  constexpr std::uint64_t kFileSpacing = std::uint64_t{1} << 40;
  std::uint64_t position = file * (kFileSpacing + shape_.chunk_bytes) + offset;
  const auto shared = std::make_shared<const std::function<void()>>(std::move(done));
  if (shape_.mirror_pairs == 0)
    return disks_.front().waiting.push_back({position, position + bytes, now, shared});
  const std::uint64_t chunk_bytes = shape_.chunk_bytes;
  while (bytes > 0) {
    const std::uint64_t chunk = position / chunk_bytes;
    const std::uint64_t size = std::min(bytes, chunk_bytes - position % chunk_bytes);
    const std::uint64_t begin = chunk / shape_.mirror_pairs * chunk_bytes + position % chunk_bytes;
    mirror_for(chunk % shape_.mirror_pairs, begin)
        .waiting.push_back({begin, begin + size, now, shared});
    position += size;
    bytes -= size;
  }
}

std::optional<ModelledDrive::TimePoint> ModelledDrive::advance(TimePoint now) {
  std::optional<TimePoint> next;
  for (Disk& disk : disks_) {
    if (disk.fault == DriveFault::kHanging) continue;
    for (start_next(disk); disk.current && disk.free_at <= now; start_next(disk)) {
      const Request request = *std::exchange(disk.current, std::nullopt);
      if (request.done.use_count() == 1) (*request.done)();
    }
    if (disk.current) next = scheduler::earlier(next, disk.free_at);
  }
  return next;
}

bool ModelledDrive::Disk::leads_to(std::uint64_t position) const {
  return head == position || std::ranges::count(waiting, position, &Request::end) > 0;
}

// As Linux's RAID chooses: the one that is in the middle of this read, or else the less busy.
ModelledDrive::Disk& ModelledDrive::mirror_for(std::size_t pair, std::uint64_t position) {
  Disk& first = disks_[2 * pair];
  Disk& second = disks_[2 * pair + 1];
  if (first.fault == DriveFault::kDead || second.leads_to(position)) return second;
  const auto depth = [](const Disk& disk) { return disk.waiting.size() + (disk.current ? 1 : 0); };
  return first.leads_to(position) || depth(first) <= depth(second) ? first : second;
}

// The disk keeps its own time, so it loses none when this process is woken late.
void ModelledDrive::start_next(Disk& disk) const {
  constexpr double kSlowFactor = 10;
  if (disk.current || disk.waiting.empty()) return;
  auto next = std::ranges::find(disk.waiting, disk.head, &Request::begin);
  const bool seeks = next == disk.waiting.end();
  if (seeks) next = disk.waiting.begin();
  const std::chrono::duration<double> cost((seeks ? shape_.speed.seek_seconds : 0) +
                                           static_cast<double>(next->end - next->begin) /
                                               shape_.speed.bytes_per_second);
  disk.free_at = std::max(disk.free_at, next->arrival) +
                 std::chrono::ceil<scheduler::Duration>(
                     cost * (disk.fault == DriveFault::kSlow ? kSlowFactor : 1));
  disk.head = next->end;
  disk.current = std::move(*next);
  disk.waiting.erase(next);
}

}  // namespace stripecast::client
