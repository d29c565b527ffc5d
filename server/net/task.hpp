// Coroutines on Asio, and how they wait.
#pragma once

#include <boost/asio/any_io_executor.hpp>
#include <boost/asio/awaitable.hpp>
#include <boost/asio/steady_timer.hpp>
#include <chrono>
#include <memory>
#include <stdexcept>
#include <utility>

namespace stripecast::server {

namespace asio = boost::asio;

using Clock = std::chrono::steady_clock;
using Executor = asio::any_io_executor;
template <typename Result = void>
using Task = asio::awaitable<Result>;

// The viewer has gone, or wants something else now. Unwinds a task without being an error.
class Cancelled : public std::runtime_error {
 public:
  Cancelled() : std::runtime_error("abandoned") {}
};

// Runs a task on its own. An exception ends that task alone, and is logged.
void spawn(const Executor& executor, Task<> task);
// Runs a task on another thread's executor, and waits for it on the caller's.
[[nodiscard]] Task<> run_on(Executor executor, Task<> task);
[[nodiscard]] Task<> sleep_for(Clock::duration time);

// Lets the thread's other tasks run.
[[nodiscard]] Task<> give_way();

void release_on(const Executor& executor, std::shared_ptr<const void> object);

// A pointer for use on other threads: the object still ends on that of its executor().
template <typename Object>
[[nodiscard]] std::shared_ptr<Object> owned_by_its_thread(std::shared_ptr<Object> object) {
  if (!object) return nullptr;
  Object* const address = object.get();
  return {address, [object = std::move(object)](Object* same) mutable {
            release_on(Executor(same->executor()), std::move(object));
          }};
}

// Wakes one waiting task. Everything is called on the executor's thread.
class Event {
 public:
  explicit Event(const Executor& executor) : timer_(executor) {}

  void notify();
  // Returns whether it was notified, before or during the wait, and clears that.
  [[nodiscard]] Task<bool> wait_until(Clock::time_point deadline);

 private:
  asio::steady_timer timer_;
  bool is_set_ = false;
};

}  // namespace stripecast::server
