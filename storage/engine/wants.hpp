#pragma once

#include <vector>

#include "storage/engine/demand.hpp"

namespace stripecast::storage {

// When a reader needs the bytes of a blob.
class Schedule {
 public:
  // Players and proxies give up on a response that is silent for long.
  static constexpr scheduler::Duration kMaxWait = std::chrono::seconds(20);

  virtual ~Schedule() = default;

  [[nodiscard]] virtual scheduler::TimePoint due(std::uint64_t offset) const = 0;
  // Where reading ahead stops.
  [[nodiscard]] virtual std::uint64_t end() const = 0;
  // The viewer sees nothing until the bytes before this offset have come.
  [[nodiscard]] virtual std::uint64_t startup_end() const = 0;
  // How long before they are due the reader takes bytes.
  [[nodiscard]] virtual scheduler::Duration player_buffer() const { return {}; }
  // How long it may be kept waiting for them, however much it has in hand.
  [[nodiscard]] virtual scheduler::Duration max_wait() const { return kMaxWait; }
};

// The most that a reader lists, and so the longest read.
inline constexpr std::size_t kMaxWants = 32;

struct WantLimits {
  std::uint32_t block_size = 0;
  std::uint32_t extent_blocks = 1;
  bool reads_ahead = true;
};

// The blocks of the next few seconds from `offset` on, and the rest of the last one's extent.
[[nodiscard]] std::vector<WantedBlock> list_wants(const Blob& blob, std::uint64_t offset,
                                                  const Schedule& schedule,
                                                  const WantLimits& limits,
                                                  scheduler::TimePoint now);

}  // namespace stripecast::storage
