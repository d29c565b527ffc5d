#pragma once

#include "tests/simulation/modelled_array.hpp"

namespace stripecast::tests {

// Viewers who start, seek, pause and leave. They check what the engine delivers.
class ModelledAudience {
 public:
  struct Counts {
    std::uint64_t views = 0;
    std::uint64_t refusals = 0;
    std::uint64_t seeks = 0;
    std::uint64_t pauses = 0;
    std::uint64_t early_leaves = 0;
    std::uint64_t blocks = 0;
    std::uint64_t failures = 0;
    scheduler::Duration longest_wait{};

    bool operator==(const Counts&) const = default;
  };

  ModelledAudience(EventQueue& events, ModelledArray& array, int blocks_ahead)
      : events_(events), array_(array), blocks_ahead_(blocks_ahead) {}

  void arrive_until(scheduler::TimePoint end, double per_second);
  [[nodiscard]] std::size_t size() const { return viewers_.size(); }
  [[nodiscard]] const Counts& counts() const { return counts_; }

 private:
  struct Viewer {
    storage::ClipHandle clip;
    scheduler::ViewId view{};
    std::uint64_t offset = 0;
    scheduler::TimePoint due;  // Of the block that has the offset.
    bool is_starting = true;
    std::uint64_t turn = 0;  // Outdates the events of earlier turns.
  };

  void begin_view();
  void ask(storage::ReaderId id);
  void receive(storage::ReaderId id, const storage::Delivery& delivery);
  void ask_at(storage::ReaderId id, scheduler::TimePoint time);
  void interrupt_later(storage::ReaderId id);
  void interrupt(storage::ReaderId id);
  void leave(storage::ReaderId id);

  EventQueue& events_;
  ModelledArray& array_;
  int blocks_ahead_;
  std::map<storage::ReaderId, Viewer> viewers_;
  Counts counts_;
};

}  // namespace stripecast::tests
