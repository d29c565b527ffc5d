#include "storage/io/message_queue.hpp"

#include <poll.h>
#include <sys/eventfd.h>

namespace stripecast::storage {

MessageQueue::MessageQueue() : wakeup_(::eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK)) {
  if (!wakeup_) throw_system_error("cannot make an eventfd", errno);
}

void MessageQueue::wake() const { ::eventfd_write(wakeup_.get(), 1); }

void MessageQueue::post(std::function<void()> message, bool is_urgent) {
  std::unique_lock lock(mutex_);
  messages_.push_back(std::move(message));
  const bool wakes = !has_woken_ && (is_urgent || !will_look_);
  has_woken_ = has_woken_ || wakes;
  lock.unlock();
  if (wakes) wake();
}

std::optional<Clock::time_point> MessageQueue::run_messages() {
  constexpr std::chrono::milliseconds kMaxDelay{10};
  std::unique_lock lock(mutex_);
  const auto messages = std::exchange(messages_, {});
  has_woken_ = false;
  will_look_ = !messages.empty();
  lock.unlock();
  for (const auto& message : messages) message();
  return messages.empty() ? std::nullopt : std::optional(Clock::now() + kMaxDelay);
}

void MessageQueue::sleep_until(std::optional<Clock::time_point> time) const {
  const auto left = time ? std::max(*time - Clock::now(), Clock::duration()) : Clock::duration();
  const auto seconds = std::chrono::floor<std::chrono::seconds>(left);
  const timespec timeout{seconds.count(), std::chrono::nanoseconds(left - seconds).count()};
  pollfd wakeup{wakeup_.get(), POLLIN, 0};
  if (eventfd_t count = 0; ::ppoll(&wakeup, 1, time ? &timeout : nullptr, nullptr) > 0)
    ::eventfd_read(wakeup_.get(), &count);
}

}  // namespace stripecast::storage
