#pragma once

#include "client/simulation/counted_memory.hpp"
#include "client/simulation/event_queue.hpp"
#include "storage/disks/extent_size.hpp"
#include "storage/engine/engine.hpp"

namespace stripecast::client {

struct ArrayShape {
  std::vector<storage::DiskSpeed> disks;
  storage::LibrarySettings library;  // With no extent size, it gets the one that `init` would give.
  storage::EngineSettings engine;
  std::size_t clips = 0;
  std::uint64_t clip_bytes = 0;
};

// The server's own engine in virtual time, over a library of equal clips on modelled disks.
class EngineHost {
 public:
  EngineHost(EventQueue& events, ArrayShape shape);

  [[nodiscard]] storage::Engine& engine() { return engine_; }
  [[nodiscard]] const storage::ClipHandle& clip(std::size_t number) const {
    return clips_.at(number);
  }
  [[nodiscard]] storage::WantLimits want_limits() const;

  // Every read from it fails from now on.
  void kill(std::size_t disk) { disks_.at(disk).is_dead = true; }
  void run_until(scheduler::TimePoint end);

  [[nodiscard]] std::uint64_t seeks() const { return seeks_; }
  [[nodiscard]] std::uint64_t bytes_read() const { return bytes_read_; }

 private:
  struct Disk {
    storage::DiskSpeed speed;
    std::uint64_t used_bytes = 0;
    std::uint64_t head_position = 0;
    scheduler::TimePoint free_at;
    bool is_dead = false;
  };

  void add_clip();
  [[nodiscard]] std::vector<storage::Piece> locate(storage::BlobId blob, std::uint64_t block) const;
  void start(storage::DiskRequest request);

  EventQueue& events_;
  ArrayShape shape_;
  std::vector<Disk> disks_;
  std::vector<storage::ClipHandle> clips_;
  std::vector<std::vector<scheduler::Replica>> extents_;  // By clip, and then by extent and piece.
  CountedMemory memory_{shape_.engine.cache_bytes};
  storage::Engine engine_;
  // Here and not in their events, so that their buffers end before the memory does.
  std::map<scheduler::TransferId, storage::DiskRequest> in_flight_;
  std::uint64_t seeks_ = 0;
  std::uint64_t bytes_read_ = 0;
};

}  // namespace stripecast::client
