#pragma once

#include <functional>
#include <list>
#include <memory>
#include <optional>
#include <vector>

#include "scheduler/job.hpp"
#include "storage/disks/extent_size.hpp"

namespace stripecast::client {

enum class DriveFault : std::uint8_t {
  kNone,
  kDead,     // Every transfer fails at once.
  kSlow,     // It has a tenth of its speed.
  kHanging,  // No transfer ends.
  kRotting,  // Every read has a wrong byte.
};

// The timing of a hard disk, or of a RAID 10 of several. Each disk does one transfer at a time: one
// that begins where the last has ended if there is any, and otherwise, after a seek, the oldest.
class ModelledDrive {
 public:
  using TimePoint = scheduler::TimePoint;

  struct Shape {
    storage::DiskSpeed speed;
    std::size_t mirror_pairs = 0;  // None for a single disk.
    std::uint64_t chunk_bytes = 0;
  };

  explicit ModelledDrive(const Shape& shape);

  // It strikes the first disk. A RAID reads around one that is dead, and takes no notice of rot.
  void set_fault(DriveFault fault) { disks_.front().fault = fault; }
  [[nodiscard]] bool has(DriveFault fault) const {
    return disks_.size() == 1 && disks_.front().fault == fault;
  }

  // A RAID is modelled for reading, so it counts a write as one.
  void transfer(std::uint64_t file, std::uint64_t offset, std::uint64_t bytes, TimePoint now,
                std::function<void()> done);
  // Ends the transfers whose time has come, and returns when that of the next will.
  std::optional<TimePoint> advance(TimePoint now);

 private:
  struct Request {
    std::uint64_t begin = 0;
    std::uint64_t end = 0;
    TimePoint arrival;
    std::shared_ptr<const std::function<void()>> done;  // The last to hold it calls it.
  };
  struct Disk {
    DriveFault fault = DriveFault::kNone;
    std::list<Request> waiting;
    std::optional<Request> current;
    std::uint64_t head = UINT64_MAX;
    TimePoint free_at;

    [[nodiscard]] bool leads_to(std::uint64_t position) const;
  };

  [[nodiscard]] Disk& mirror_for(std::size_t pair, std::uint64_t position);
  void start_next(Disk& disk) const;

  Shape shape_;
  std::vector<Disk> disks_;
};

}  // namespace stripecast::client
