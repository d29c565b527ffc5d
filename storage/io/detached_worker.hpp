#pragma once

#include <functional>
#include <future>
#include <memory>
#include <system_error>
#include <type_traits>

namespace stripecast::storage {

// Makes one disk's blocking calls, in order, on a thread that comes and goes as needed. Nobody
// joins that thread, since the disk may hang for ever; so a task must own all that it touches.
class DetachedWorker {
 public:
  DetachedWorker();

  // Throws if no thread can be made. run() gives that error as its result.
  void post(std::function<void()> task) const;

  template <typename Task, typename Result = std::invoke_result_t<Task>>
  [[nodiscard]] std::future<Result> run(Task task) const {
    auto packaged = std::make_shared<std::packaged_task<Result()>>(std::move(task));
    std::future<Result> result = packaged->get_future();
    try {
      post([packaged = std::move(packaged)] { (*packaged)(); });
    } catch (const std::system_error&) {
      std::promise<Result> failure;
      failure.set_exception(std::current_exception());
      return failure.get_future();
    }
    return result;
  }

 private:
  struct Queue;

  std::shared_ptr<Queue> queue_;
};

}  // namespace stripecast::storage
