#include <sys/eventfd.h>
#include <unistd.h>

#include <cerrno>
#include <condition_variable>
#include <deque>
#include <map>
#include <mutex>
#include <thread>

#include "storage/disks/io_queue.hpp"

namespace stripecast::storage {
namespace {

IoResult carry_out(const IoRequest& request) {
  const auto offset = static_cast<off_t>(request.place.offset);
  const std::span memory = request.memory;
  ssize_t count = 0;
  do {
    count = request.direction == scheduler::Direction::kRead
                ? ::pread(request.place.descriptor, memory.data(), memory.size(), offset)
                : ::pwrite(request.place.descriptor, memory.data(), memory.size(), offset);
  } while (count < 0 && errno == EINTR);
  return {request.id, error_of(request, count < 0 ? -errno : count)};
}

// A thread for each disk, so that a slow one holds up no other.
class ThreadQueue final : public IoQueue {
 public:
  explicit ThreadQueue(int bell) : bell_(bell) {}

  void start(std::span<const IoRequest> requests) override {
    const std::scoped_lock lock(mutex_);
    for (const IoRequest& request : requests) {
      Worker& worker = workers_[request.disk];
      worker.requests.push_back(request);
      worker.has_work.notify_one();
      if (!worker.thread.joinable()) {
        worker.thread =
            std::jthread([this, &worker](const std::stop_token& stop) { work(worker, stop); });
      }
    }
  }

  std::vector<IoResult> take_results() override {
    const std::scoped_lock lock(mutex_);
    return std::exchange(results_, {});
  }

 private:
  struct Worker {
    std::deque<IoRequest> requests;
    std::condition_variable_any has_work;
    std::jthread thread;
  };

  void work(Worker& worker, const std::stop_token& stop) {
    std::unique_lock lock(mutex_);
    while (worker.has_work.wait(lock, stop, [&] { return !worker.requests.empty(); })) {
      const IoRequest request = worker.requests.front();
      worker.requests.pop_front();
      lock.unlock();
      const IoResult result = carry_out(request);
      lock.lock();
      results_.push_back(result);
      ::eventfd_write(bell_, 1);
    }
  }

  int bell_;
  std::mutex mutex_;
  std::vector<IoResult> results_;
  std::map<DiskId, Worker> workers_;  // Last, so that the threads end first.
};

}  // namespace

std::unique_ptr<IoQueue> make_thread_queue(int bell) { return std::make_unique<ThreadQueue>(bell); }

}  // namespace stripecast::storage
