#pragma once

#include <boost/asio/post.hpp>
#include <memory>
#include <optional>
#include <utility>

#include "server/net/task.hpp"

namespace stripecast::server {

// Brings one value from another thread to a task. The task may go before the value comes.
template <typename Value>
class AsyncResult {
 public:
  explicit AsyncResult(const Executor& executor)
      : executor_(executor), state_(std::make_shared<State>(executor)) {}

  // A function that takes the value, on any thread.
  [[nodiscard]] auto sender() const {
    return [executor = executor_, weak = std::weak_ptr(state_)](Value value) {
      asio::post(executor, [weak, value = std::move(value)]() mutable {
        if (const auto state = weak.lock()) {
          state->value = std::move(value);
          state->arrived.notify();
        }
      });
    };
  }

  // Empty if the deadline or an interruption comes first.
  [[nodiscard]] Task<std::optional<Value>> receive(Clock::time_point deadline) {
    co_await state_->arrived.wait_until(deadline);
    co_return std::exchange(state_->value, std::nullopt);
  }

  void interrupt() { state_->arrived.notify(); }

 private:
  struct State {
    explicit State(const Executor& executor) : arrived(executor) {}

    Event arrived;
    std::optional<Value> value;
  };

  Executor executor_;
  std::shared_ptr<State> state_;
};

}  // namespace stripecast::server
