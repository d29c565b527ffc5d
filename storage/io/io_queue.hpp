#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <span>
#include <vector>

#include "scheduler/job.hpp"
#include "storage/io/file_system.hpp"

namespace stripecast::storage {

struct FilePlace {
  std::shared_ptr<DiskFile> file;  // Null if it has vanished; I/O then fails, like any other fault.
  std::uint64_t offset = 0;
};

struct IoRequest {
  scheduler::TransferId id{};
  scheduler::Direction direction{};
  scheduler::DiskId disk{};
  FilePlace place;
  std::span<std::byte> memory;  // Whole pages.
  std::shared_ptr<const void> memory_owner;
};

struct IoResult {
  scheduler::TransferId id{};
  int error = 0;  // An errno value; a short transfer counts as an error.
};

// Reads and writes slots. Used from a single thread, and never blocks it.
class IoQueue {
 public:
  virtual ~IoQueue() = default;

  virtual void start(std::span<const IoRequest> requests) = 0;
  [[nodiscard]] virtual std::vector<IoResult> take_results() = 0;
};

// Makes a queue that adds to the eventfd `wakeup` whenever results are ready.
using IoQueueFactory = std::function<std::unique_ptr<IoQueue>(int wakeup)>;

// Throws if the kernel refuses io_uring, as it does under Docker's default profile.
[[nodiscard]] std::unique_ptr<IoQueue> make_uring_queue(int wakeup);
[[nodiscard]] std::unique_ptr<IoQueue> make_thread_queue(int wakeup);
// io_uring if it is allowed, and threads otherwise.
[[nodiscard]] std::unique_ptr<IoQueue> make_best_queue(int wakeup);

// The errno value for a request whose system call returned `result`, a count or -errno.
[[nodiscard]] int error_of(const IoRequest& request, std::int64_t result);

}  // namespace stripecast::storage
