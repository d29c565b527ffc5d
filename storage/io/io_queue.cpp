#include "storage/io/io_queue.hpp"

#include <spdlog/spdlog.h>

#include <cerrno>
#include <system_error>

namespace stripecast::storage {

std::unique_ptr<IoQueue> make_best_queue(int wakeup) {
  try {
    return make_uring_queue(wakeup);
  } catch (const std::system_error& error) {
    spdlog::info("{}; using threads for the disks instead", error.what());
    return make_thread_queue(wakeup);
  }
}

int error_of(const IoRequest& request, std::int64_t result) {
  if (result < 0) return static_cast<int>(-result);
  if (result == std::ssize(request.memory)) return 0;
  return request.direction == scheduler::Direction::kRead ? ENODATA : ENOSPC;
}

}  // namespace stripecast::storage
