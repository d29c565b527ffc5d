#include <liburing.h>

#include <array>
#include <deque>
#include <unordered_map>

#include "storage/io/file.hpp"
#include "storage/io/io_queue.hpp"

namespace stripecast::storage {
namespace {

class UringQueue final : public IoQueue {
 public:
  explicit UringQueue(int wakeup) {
    if (const int status = io_uring_queue_init(kEntries, &ring_, 0); status < 0) {
      throw_system_error("cannot use io_uring", -status);
    }
    // Plain reads and writes came with this feature, in Linux 5.6.
    const int status = (ring_.features & IORING_FEAT_RW_CUR_POS) != 0
                           ? io_uring_register_eventfd(&ring_, wakeup)
                           : -ENOSYS;
    if (status < 0) {
      io_uring_queue_exit(&ring_);
      throw_system_error("cannot use io_uring", -status);
    }
    // Where the kernel needs helper threads, its default of four a core would let a few busy
    // disks hold up all the others. Old kernels refuse, which costs only that.
    std::array<unsigned, 2> max_workers{kEntries, 0};
    io_uring_register_iowq_max_workers(&ring_, max_workers.data());
  }

  UringQueue(const UringQueue&) = delete;
  UringQueue& operator=(const UringQueue&) = delete;
  ~UringQueue() override { io_uring_queue_exit(&ring_); }

  void start(std::span<const IoRequest> requests) override {
    waiting_.insert(waiting_.end(), requests.begin(), requests.end());
    submit_waiting();
  }

  std::vector<IoResult> take_results() override {
    std::vector<IoResult> results;
    for (io_uring_cqe* completion = nullptr; io_uring_peek_cqe(&ring_, &completion) == 0;) {
      const scheduler::TransferId id{completion->user_data};
      results.push_back({id, error_of(started_.extract(id).mapped(), completion->res)});
      io_uring_cqe_seen(&ring_, completion);
    }
    submit_waiting();
    return results;
  }

 private:
  static constexpr unsigned kEntries = 1024;

  void submit_waiting() {
    // With no more in flight than the ring has entries, neither of its queues can overflow.
    for (; !waiting_.empty() && started_.size() < kEntries; waiting_.pop_front()) {
      const IoRequest& request = waiting_.front();
      io_uring_sqe* const entry = io_uring_get_sqe(&ring_);
      const bool reads = request.direction == scheduler::Direction::kRead;
      io_uring_prep_rw(reads ? IORING_OP_READ : IORING_OP_WRITE, entry,
                       request.place.file ? request.place.file->descriptor() : -1,
                       request.memory.data(), static_cast<unsigned>(request.memory.size()),
                       request.place.offset);
      // Started inline, a request can wait on file-system locks and hold up the scheduler.
      if (!reads) io_uring_sqe_set_flags(entry, IOSQE_ASYNC);
      entry->user_data = static_cast<std::uint64_t>(request.id);
      started_.emplace(request.id, request);
    }
    // A request that fails at once ends the batch early.
    while (io_uring_sq_ready(&ring_) > 0 && io_uring_submit(&ring_) > 0) {
    }
  }

  io_uring ring_{};
  std::deque<IoRequest> waiting_;
  std::unordered_map<scheduler::TransferId, IoRequest> started_;
};

}  // namespace

std::unique_ptr<IoQueue> make_uring_queue(int wakeup) {
  return std::make_unique<UringQueue>(wakeup);
}

}  // namespace stripecast::storage
