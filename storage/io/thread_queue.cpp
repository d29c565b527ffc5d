#include <sys/eventfd.h>

#include <cerrno>
#include <map>
#include <mutex>
#include <utility>

#include "storage/io/detached_worker.hpp"
#include "storage/io/io_queue.hpp"

namespace stripecast::storage {
namespace {

// A thread for each disk, so that a slow one holds up no other.
class ThreadQueue final : public IoQueue {
 public:
  explicit ThreadQueue(int wakeup) { results_->wakeup = wakeup; }
  ThreadQueue(const ThreadQueue&) = delete;
  ThreadQueue& operator=(const ThreadQueue&) = delete;
  ~ThreadQueue() override {
    const std::scoped_lock lock(results_->mutex);
    results_->wakeup = -1;
  }

  void start(std::span<const IoRequest> requests) override {
    for (const IoRequest& request : requests) {
      try {
        workers_[request.disk].post([request, results = results_] {
          const FilePlace& place = request.place;
          results->add(request, place.file ? place.file->transfer(request.direction, place.offset,
                                                                  request.memory)
                                           : -EBADF);
        });
      } catch (const std::system_error& error) {
        results_->add(request, -error.code().value());
      }
    }
  }

  std::vector<IoResult> take_results() override {
    const std::scoped_lock lock(results_->mutex);
    return std::exchange(results_->list, {});
  }

 private:
  struct Results {
    void add(const IoRequest& request, std::int64_t count) {
      const std::scoped_lock lock(mutex);
      list.push_back({request.id, error_of(request, count)});
      if (wakeup >= 0) ::eventfd_write(wakeup, 1);
    }

    std::mutex mutex;
    std::vector<IoResult> list;
    int wakeup = -1;
  };

  std::shared_ptr<Results> results_ = std::make_shared<Results>();
  std::map<scheduler::DiskId, DetachedWorker> workers_;
};

}  // namespace

std::unique_ptr<IoQueue> make_thread_queue(int wakeup) {
  return std::make_unique<ThreadQueue>(wakeup);
}

}  // namespace stripecast::storage
