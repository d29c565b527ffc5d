#include "storage/io/detached_worker.hpp"

#include <condition_variable>
#include <deque>
#include <mutex>
#include <thread>
#include <utility>

namespace stripecast::storage {

struct DetachedWorker::Queue {
  void work() {
    constexpr std::chrono::milliseconds kLinger{200};
    std::unique_lock lock(mutex);
    while (has_work.wait_for(lock, kLinger, [this] { return !tasks.empty(); })) {
      std::function<void()> task = std::move(tasks.front());
      tasks.pop_front();
      lock.unlock();
      std::exchange(task, nullptr)();
      lock.lock();
    }
    has_thread = false;
  }

  std::mutex mutex;
  std::condition_variable has_work;
  std::deque<std::function<void()>> tasks;
  bool has_thread = false;
};

DetachedWorker::DetachedWorker() : queue_(std::make_shared<Queue>()) {}

void DetachedWorker::post(std::function<void()> task) const {
  const std::scoped_lock lock(queue_->mutex);
  try {
    if (!queue_->has_thread) std::thread([queue = queue_] { queue->work(); }).detach();
  } catch (const std::system_error& error) {
    throw std::system_error(error.code(), "cannot start a thread");
  }
  queue_->has_thread = true;
  queue_->tasks.push_back(std::move(task));
  queue_->has_work.notify_one();
}

}  // namespace stripecast::storage
