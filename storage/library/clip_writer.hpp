#pragma once

#include <condition_variable>
#include <cstddef>
#include <functional>
#include <memory>
#include <mutex>
#include <span>
#include <string>
#include <vector>

#include "storage/library/library.hpp"

namespace stripecast::storage {

class NameTaken : public std::runtime_error {
 public:
  explicit NameTaken(const std::string& name)
      : std::runtime_error("the name \"" + name + "\" is taken; use --name or --replace") {}
};

// Adds one clip, which is whole once commit() returns and otherwise leaves no trace. Its calls
// block; other changes to the library wait while it lives.
class ClipWriter {
 public:
  // Fills the whole span with the blob's next bytes, or throws.
  using Source = std::function<void(std::span<std::byte>)>;

  // Throws NameTaken, unless `replace`.
  ClipWriter(Library& library, std::string name, bool replace);
  ClipWriter(const ClipWriter&) = delete;
  ClipWriter& operator=(const ClipWriter&) = delete;
  ~ClipWriter();

  void add_blob(std::string role, std::string annotation, std::uint64_t bytes,
                const Source& source);
  void commit(std::string details);

 private:
  [[nodiscard]] std::shared_ptr<Buffer> take_buffer(std::uint32_t bytes);
  // Adds a piece for each copy of the block, each with its slot.
  void place(const Piece& block, scheduler::Striper& striper);
  void write(const Piece& piece, std::shared_ptr<Buffer> buffer);
  void wait_for_writes();
  void throw_if_failed() const;
  void give_back_slots();

  Library& library_;
  std::unique_lock<std::mutex> turn_;
  JournalRecord change_;
  bool committed_ = false;
  std::vector<std::uint64_t> free_bytes_;  // Of each disk, as far as we know.
  std::shared_ptr<BlockMemory> memory_;

  std::mutex mutex_;
  std::condition_variable progress_;
  std::uint64_t times_room_came_ = 0;
  std::size_t writes_in_flight_ = 0;
  std::optional<std::pair<DiskId, int>> first_error_;
};

}  // namespace stripecast::storage
