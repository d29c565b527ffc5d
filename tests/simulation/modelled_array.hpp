#pragma once

#include <deque>
#include <set>
#include <stdexcept>

#include "client/simulation/event_queue.hpp"
#include "storage/engine/engine.hpp"
#include "tests/simulation/modelled_memory.hpp"

namespace stripecast::tests {

using client::EventQueue;

inline void require(bool invariant, const char* otherwise) {
  if (!invariant) throw std::logic_error(otherwise);
}

struct ArraySettings {
  storage::EngineSettings engine;
  storage::Redundancy redundancy;
  std::size_t disks = 8;
  std::size_t clips = 200;
  std::size_t faulty_at_once = 1;
  std::uint32_t extent_blocks = 1;
  bool admits_everyone = false;  // So that a tiny cache gets more viewers than it can hold.
};

// An engine's host in virtual time: a library of clips on disks that slow down, hang, rot, go away
// and return. It checks what the engine asks of the disks.
class ModelledArray {
 public:
  static constexpr std::uint32_t kBlockSize = 1 << 20;

  ModelledArray(EventQueue& events, const ArraySettings& settings);

  [[nodiscard]] storage::Engine& engine() { return *engine_; }
  [[nodiscard]] const ArraySettings& settings() const { return settings_; }
  [[nodiscard]] const ModelledMemory& memory() const { return memory_; }
  [[nodiscard]] const std::vector<storage::ClipHandle>& clips() const { return clips_; }
  [[nodiscard]] std::vector<storage::Piece> pieces(storage::BlobId blob, std::uint64_t block) const;

  void cause_faults_until(scheduler::TimePoint end);
  // Has the engine act after an event, and returns when it wants to again.
  [[nodiscard]] std::optional<scheduler::TimePoint> act();
  void check_delivery(storage::BlobId blob, std::uint64_t block,
                      const storage::Delivery& delivery) const;
  // Once all readers have left. The engine is gone after this.
  void check_for_leaks();

  // Of every transfer and its time.
  [[nodiscard]] std::uint64_t digest() const { return digest_; }
  [[nodiscard]] std::size_t kinds_of_fault_met() const { return faults_met_.size(); }

 private:
  enum class Fault : std::uint8_t { kNone, kSlow, kHanging, kRotten, kAbsent };
  struct Disk {
    Fault fault = Fault::kNone;
    scheduler::TimePoint recovered;
    std::deque<storage::DiskRequest> queue;
    bool is_serving = false;
    std::uint64_t head_position = 0;
    std::set<scheduler::JobId> jobs_of_round;
  };

  [[nodiscard]] const storage::Piece& piece_at(const scheduler::Replica& place) const;
  void set_fault(std::size_t disk, Fault fault);
  void start(storage::DiskRequest request);
  void serve_next(Disk& disk);
  void finish(Disk& disk);
  void mark_chunks(const storage::DiskRequest& request, const storage::ChunkSet& intact);

  EventQueue& events_;
  ArraySettings settings_;
  ModelledMemory memory_;
  std::vector<storage::ClipHandle> clips_;
  std::vector<storage::Piece> pieces_;
  std::vector<std::vector<std::size_t>> pieces_by_disk_;  // In order of position.
  std::vector<std::size_t> first_piece_;                  // Of each clip.
  std::vector<Disk> disks_;
  std::optional<storage::Engine> engine_;
  std::set<Fault> faults_met_;
  std::uint64_t digest_ = 0;
};

}  // namespace stripecast::tests
