// The vocabulary in which storage and the simulator ask for disk work.
#pragma once

#include <algorithm>
#include <chrono>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <vector>

namespace stripecast::scheduler {

// Only the clock's types are used here: the time always arrives as an argument.
using TimePoint = std::chrono::steady_clock::time_point;
using Duration = std::chrono::steady_clock::duration;

// Empty stands for never.
inline std::optional<TimePoint> earlier(std::optional<TimePoint> one,
                                        std::optional<TimePoint> other) {
  return one && other ? std::min(one, other) : std::max(one, other);
}

enum class DiskId : std::uint32_t {};  // Counted from zero.
enum class JobId : std::uint64_t {};
enum class TransferId : std::uint64_t {};
enum class ViewId : std::uint64_t {};

constexpr std::size_t index_of(DiskId disk) { return static_cast<std::size_t>(disk); }
constexpr DiskId disk_at(std::size_t index) { return static_cast<DiskId>(index); }

enum class Direction : std::uint8_t { kRead, kWrite };

// Offsets within a block; `end` is excluded.
struct ByteRange {
  std::uint32_t begin = 0;
  std::uint32_t end = 0;

  [[nodiscard]] constexpr std::uint32_t size() const { return end - begin; }
  bool operator==(const ByteRange&) const = default;
};

// A piece of a block on one disk: a copy of it, or with parity a part.
struct Replica {
  DiskId disk{};
  std::uint64_t position = 0;  // Of the block's first byte on the disk.
};

struct Urgency {
  TimePoint deadline;
  // Somebody is looking at a black screen until the bytes before this offset arrive.
  std::uint32_t startup_end = 0;
  // From when its reader could take the block. Whatever is read before then waits in memory.
  TimePoint wanted_at;
  bool is_awaited = false;  // The reader has got that far.

  bool operator==(const Urgency&) const = default;
};

// Part of a block, to be read from any one of its replicas, or written to the only one listed. With
// parity the replicas are the block's pieces, and the same bytes are read from `needed` of them.
struct Job {
  JobId id{};
  Direction direction = Direction::kRead;
  std::optional<ViewId> view;  // Empty for background work, such as ingest and repair.
  std::vector<Replica> replicas;
  ByteRange bytes;
  Urgency urgency;
  int needed = 1;
  bool is_coded = false;  // The replicas differ, so a disk that begins one must finish it.
  std::uint32_t alignment = 1 << 16;  // It is cut into transfers only at multiples of this.

  // Null if it has none there.
  [[nodiscard]] const Replica* replica_on(DiskId disk) const {
    const auto found = std::ranges::find(replicas, disk, &Replica::disk);
    return found == replicas.end() ? nullptr : &*found;
  }
};

// One request to a disk. A job is carried out as one or more, in order.
struct Transfer {
  TransferId id{};
  JobId job{};
  Direction direction = Direction::kRead;
  Replica replica;
  ByteRange bytes;
};

enum class Outcome : std::uint8_t { kDone, kFailed };

}  // namespace stripecast::scheduler
