#include <sys/eventfd.h>

#include <cerrno>
#include <map>
#include <mutex>
#include <utility>

#include "storage/io/io_queue.hpp"
#include "storage/io/worker.hpp"

namespace stripecast::storage {
namespace {

// A thread for each disk, so that a slow one holds up no other.
class ThreadQueue final : public IoQueue {
 public:
  explicit ThreadQueue(int bell) { results_->bell = bell; }
  ThreadQueue(const ThreadQueue&) = delete;
  ThreadQueue& operator=(const ThreadQueue&) = delete;
  ~ThreadQueue() override {
    const std::scoped_lock lock(results_->mutex);
    results_->bell = -1;
  }

  void start(std::span<const IoRequest> requests) override {
    for (const IoRequest& request : requests) {
      workers_[request.disk].post([request, results = results_] {
        const std::int64_t count =
            request.place.file ? request.place.file->transfer(request.direction,
                                                              request.place.offset, request.memory)
                               : -EBADF;
        const std::scoped_lock lock(results->mutex);
        results->list.push_back({request.id, error_of(request, count)});
        if (results->bell >= 0) ::eventfd_write(results->bell, 1);
      });
    }
  }

  std::vector<IoResult> take_results() override {
    const std::scoped_lock lock(results_->mutex);
    return std::exchange(results_->list, {});
  }

 private:
  struct Results {
    std::mutex mutex;
    std::vector<IoResult> list;
    int bell = -1;
  };

  std::shared_ptr<Results> results_ = std::make_shared<Results>();
  std::map<scheduler::DiskId, Worker> workers_;
};

}  // namespace

std::unique_ptr<IoQueue> make_thread_queue(int bell) { return std::make_unique<ThreadQueue>(bell); }

}  // namespace stripecast::storage
