#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <vector>

#include "scheduler/job.hpp"
#include "storage/cache/buffer_pool.hpp"
#include "storage/format/checksum.hpp"
#include "storage/format/manifest.hpp"

namespace stripecast::storage {

// One block on its way into memory: what is there, and which pieces could give the rest. Bytes that
// are verified or in flight are never read into, so readers may use the former unlocked.
class CachedBlock {
 public:
  struct NextRead {
    scheduler::ByteRange bytes;
    std::vector<scheduler::Replica> replicas;
    int needed = 1;
  };

  virtual ~CachedBlock() = default;

  [[nodiscard]] std::uint32_t size() const { return size_; }
  [[nodiscard]] Redundancy redundancy() const { return redundancy_; }
  // Those that can be asked for.
  [[nodiscard]] const std::vector<Piece>& pieces() const { return pieces_; }
  void set_pieces(std::vector<Piece> pieces) {
    pieces_ = std::move(pieces);
    forget_faults();
    for (const Piece& piece : pieces_) {
      if (piece.checksums.chunk_size <= chunk_size_ || is_whole()) continue;
      chunk_size_ = piece.checksums.chunk_size;
      set_buffer(nullptr);  // What it has may be part of such a chunk.
    }
  }
  // The longest that any of its pieces has. Reads begin and end at multiples of it.
  [[nodiscard]] std::uint32_t chunk_size() const { return chunk_size_; }
  [[nodiscard]] const std::shared_ptr<Buffer>& buffer() const { return buffer_; }
  // Starts afresh. Null gives up the memory.
  void set_buffer(std::shared_ptr<Buffer> buffer) {
    buffer_ = std::move(buffer);
    forget_contents();
  }
  // Of a block that is whole.
  void move_to(std::shared_ptr<Buffer> copy) { buffer_ = std::move(copy); }

  [[nodiscard]] virtual bool is_whole() const = 0;
  [[nodiscard]] virtual bool is_in_flight() const = 0;
  // The verified bytes around `offset`, if it is among them.
  [[nodiscard]] virtual std::optional<scheduler::ByteRange> verified_at(
      std::uint32_t offset) const = 0;
  // Nothing is left to try for the byte at `offset`.
  [[nodiscard]] virtual bool is_lost_at(std::uint32_t offset) const = 0;
  // What to read next for the bytes from `offset` on, from pieces that have not failed there.
  [[nodiscard]] virtual std::optional<NextRead> next_read(std::uint32_t offset) const = 0;

  // Returns where in the buffer the bytes go.
  [[nodiscard]] virtual std::size_t start_read(const Piece& piece, scheduler::ByteRange bytes) = 0;
  virtual void finish_read(const Piece& piece, scheduler::ByteRange bytes, const ChunkSet& bad) = 0;
  // The buffer has been filled from elsewhere, and verified.
  virtual void set_whole() = 0;

 protected:
  CachedBlock(std::uint32_t size, Redundancy redundancy) : size_(size), redundancy_(redundancy) {}

  virtual void forget_contents() = 0;
  // Gives failed pieces another chance.
  virtual void forget_faults() = 0;

 private:
  std::uint32_t size_;
  Redundancy redundancy_;
  std::uint32_t chunk_size_ = kChunkSize;
  std::vector<Piece> pieces_;
  std::shared_ptr<Buffer> buffer_;
};

// Read a chunk at a time from any copy, and usable as it comes.
[[nodiscard]] std::unique_ptr<CachedBlock> make_copied_block(std::uint32_t size,
                                                             Redundancy redundancy);
// Read as whole pieces, and usable once enough of them are there.
[[nodiscard]] std::unique_ptr<CachedBlock> make_coded_block(std::uint32_t size,
                                                            Redundancy redundancy);

}  // namespace stripecast::storage
