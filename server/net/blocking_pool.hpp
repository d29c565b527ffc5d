#pragma once

#include <atomic>
#include <boost/asio/thread_pool.hpp>
#include <functional>
#include <future>

#include "server/net/async_result.hpp"
#include "support/error.hpp"

namespace stripecast::server {

// For work that blocks, which a network thread must not do.
class BlockingPool {
 public:
  explicit BlockingPool(std::size_t count) : pool_(count) {}

  // Throws what `work` does. `meanwhile` is called now and then during the wait. If that throws,
  // the work goes on alone, so it must then own all that it touches.
  [[nodiscard]] Task<> run(std::function<void()> work, std::function<void()> meanwhile = {}) {
    constexpr std::chrono::milliseconds kPollInterval{250};
    const Executor executor = co_await asio::this_coro::executor;
    AsyncResult<bool> pending(executor);
    std::packaged_task<void()> task(std::move(work));
    std::future<void> result = task.get_future();
    asio::post(pool_, [task = std::move(task), done = pending.sender()]() mutable {
      task();
      done(true);
    });
    for (;;) {
      const std::optional<bool> is_done = co_await pending.receive(Clock::now() + kPollInterval);
      if (is_done) break;
      if (has_stopped_ && result.wait_for(std::chrono::seconds(0)) != std::future_status::ready)
        throw Error(ErrorKind::kUnavailable, "the server is stopping; try again shortly");
      if (meanwhile) meanwhile();
    }
    result.get();
  }

  // Likewise, with its result.
  template <typename Result>
  [[nodiscard]] Task<Result> ask(std::function<Result()> work) {
    const auto result = std::make_shared<Result>();
    std::function<void()> task = [result, work = std::move(work)] { *result = work(); };
    co_await run(std::move(task));
    co_return std::move(*result);
  }

  // For an object whose end blocks.
  void release(std::shared_ptr<const void> object) {
    asio::post(pool_, [object = std::move(object)] {});
  }

  // Waits for the work that has begun. No task is woken after this.
  void stop() {
    pool_.stop();
    pool_.join();
    has_stopped_ = true;
  }

 private:
  asio::thread_pool pool_;
  std::atomic<bool> has_stopped_ = false;
};

}  // namespace stripecast::server
