#pragma once

#include <condition_variable>
#include <functional>
#include <memory>
#include <mutex>
#include <span>
#include <vector>

#include "storage/library/library.hpp"
#include "storage/writing/extent_slots.hpp"

namespace stripecast::storage {

// Puts pieces into free slots, and elsewhere if a disk proves full or fails. Unless the catalog
// takes them, the slots are free again when this ends. Its calls block.
class PieceWriter {
 public:
  struct WriteRequest {
    std::shared_ptr<const Stripe> stripe;  // Filled and encoded.
    BlobId blob{};
    std::uint64_t block = 0;
    std::vector<std::uint32_t> numbers;  // Of the pieces to write.
    std::vector<DiskId>
        preferred_disks;                 // For the first of those; the rest go where the extent is.
    std::vector<DiskId> taken;           // Disks that have a piece of the block.
    bool needs_preferred_disks = false;  // No other disk will do than those wished for.
  };

  PieceWriter(Library& library, scheduler::Duration slack, std::uint64_t seed);
  PieceWriter(const PieceWriter&) = delete;
  PieceWriter& operator=(const PieceWriter&) = delete;
  ~PieceWriter();

  // By disk: free space in coarse steps, or zero for one that takes nothing.
  [[nodiscard]] std::vector<std::uint64_t> weights() const;
  [[nodiscard]] std::size_t usable_disks() const;

  [[nodiscard]] std::shared_ptr<const Stripe> take_stripe(std::uint32_t block_bytes,
                                                          Redundancy redundancy);
  // The blocks written from now on are to lie side by side, and take this much on each disk.
  void begin_extent(std::uint64_t bytes) { extent_.begin(bytes); }
  // Returns whether all these disks have room for the whole extent.
  [[nodiscard]] bool reserve_extent(std::span<const DiskId> disks);
  void write(WriteRequest request);
  // Pieces that no disk would take, and why.
  [[nodiscard]] std::size_t unplaced() const { return unplaced_; }
  [[nodiscard]] std::string cause() const;

  // Waits for the writes, and gives up the pieces of any disk that has not kept one.
  void read_back();
  // Waits for the writes and syncs them, then passes the pieces that are safe to `record`. If that
  // throws a DiskError, it is called again without that disk's.
  void commit(const std::function<void(std::span<const Piece>)>& record);

 private:
  struct Write {
    std::shared_ptr<WriteRequest> request;
    std::size_t piece = 0;  // In `pieces_`.
    int error = 0;
  };
  // The engine's thread reports here.
  struct WriteResults {
    std::mutex mutex;
    std::condition_variable has_changed;
    std::size_t in_flight = 0;
    std::vector<Write> failures;
  };

  // A piece that is placed again, after its write has failed, is too late for its extent.
  enum class Attempt : std::uint8_t { kFirst, kAgain };

  void place(const std::shared_ptr<WriteRequest>& request, Piece piece,
             std::optional<DiskId> preferred, Attempt attempt);
  [[nodiscard]] std::optional<DiskId> choose(const WriteRequest& request,
                                             std::optional<DiskId> preferred);
  void place_failures_again();
  void wait_for_writes();
  void give_up_on(DiskId disk, const std::string& cause);
  void cancel(DiskId disk);

  Library& library_;
  scheduler::Duration slack_;
  std::vector<std::uint64_t> free_bytes_;  // Of each disk, as far as we know.
  scheduler::Striper anywhere_;
  ExtentSlots extent_{library_.disks()};
  std::vector<std::optional<Piece>> pieces_;  // Empty where one has been given up.
  std::shared_ptr<WriteResults> results_ = std::make_shared<WriteResults>();
  std::size_t unplaced_ = 0;
  std::string last_fault_;
  bool is_committed_ = false;
};

}  // namespace stripecast::storage
