#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <vector>

#include "scheduler/job.hpp"
#include "storage/cache/block_memory.hpp"
#include "storage/manifest.hpp"

namespace stripecast::storage {

// One block on its way into memory: which chunks are there, and which copies could give the rest.
// A chunk is never read into while it is verified or in flight, so readers may use it unlocked.
class CachedBlock {
 public:
  struct NextRead {
    scheduler::ByteRange bytes;
    std::vector<scheduler::Copy> copies;
  };

  // `copies` must not be empty.
  explicit CachedBlock(std::vector<Piece> copies);

  [[nodiscard]] std::uint32_t size() const { return copies_.front().bytes; }
  [[nodiscard]] const std::vector<Piece>& copies() const { return copies_; }
  [[nodiscard]] const std::shared_ptr<Buffer>& buffer() const { return buffer_; }
  // Starts afresh. Null gives up the memory.
  void set_buffer(std::shared_ptr<Buffer> buffer);

  [[nodiscard]] bool is_whole() const;
  [[nodiscard]] bool is_in_flight() const;
  // The verified bytes around `offset`, if it is among them.
  [[nodiscard]] std::optional<scheduler::ByteRange> verified_at(std::uint32_t offset) const;
  // Every copy of the chunk at `offset` has failed.
  [[nodiscard]] bool is_lost_at(std::uint32_t offset) const;
  // The first run of absent chunks from `offset` on, with the copies that have not failed there.
  // Empty if there is none before the end or a lost chunk.
  [[nodiscard]] std::optional<NextRead> next_read(std::uint32_t offset) const;

  void start_read(scheduler::ByteRange bytes);
  // Verifies what a read brought, if it `succeeded`. Returns whether all of it is good.
  bool finish_read(DiskId disk, scheduler::ByteRange bytes, bool succeeded);
  // Gives failed copies another chance.
  void forget_faults() { faults_.clear(); }

 private:
  enum class ChunkState : std::uint8_t { kAbsent, kInFlight, kVerified };
  struct Fault {
    DiskId disk{};
    std::size_t chunk = 0;

    bool operator==(const Fault&) const = default;
  };

  [[nodiscard]] bool has_failed(DiskId disk, std::size_t chunk) const;
  [[nodiscard]] scheduler::ByteRange bytes_of(std::size_t first_chunk, std::size_t end_chunk) const;

  std::vector<Piece> copies_;
  std::shared_ptr<Buffer> buffer_;
  std::vector<ChunkState> chunks_;
  std::vector<Fault> faults_;
};

}  // namespace stripecast::storage
