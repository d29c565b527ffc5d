#include "server/net/task.hpp"

#include <spdlog/spdlog.h>

#include <boost/asio/co_spawn.hpp>
#include <boost/asio/post.hpp>
#include <boost/asio/redirect_error.hpp>
#include <boost/asio/use_awaitable.hpp>

namespace stripecast::server {

void spawn(const Executor& executor, Task<> task) {
  asio::co_spawn(executor, std::move(task), [](const std::exception_ptr& failure) {
    try {
      if (failure) std::rethrow_exception(failure);
    } catch (const Cancelled&) {
      return;
    } catch (const std::exception& error) {
      spdlog::error("{}", error.what());
    }
  });
}

Task<> run_on(Executor executor, Task<> task) {
  co_await asio::co_spawn(executor, std::move(task), asio::use_awaitable);
}

Task<> sleep_for(Clock::duration time) {
  const Executor executor = co_await asio::this_coro::executor;
  asio::steady_timer timer(executor, time);
  co_await timer.async_wait(asio::use_awaitable);
}

Task<> give_way() {
  const Executor executor = co_await asio::this_coro::executor;
  co_await asio::post(executor, asio::use_awaitable);
}

void release_on(const Executor& executor, std::shared_ptr<const void> object) {
  asio::post(executor, [object = std::move(object)] {});
}

void Event::notify() {
  is_set_ = true;
  timer_.cancel();
}

Task<bool> Event::wait_until(Clock::time_point deadline) {
  if (!is_set_) {
    timer_.expires_at(deadline);
    boost::system::error_code cancelled;
    co_await timer_.async_wait(asio::redirect_error(asio::use_awaitable, cancelled));
  }
  co_return std::exchange(is_set_, false);
}

}  // namespace stripecast::server
