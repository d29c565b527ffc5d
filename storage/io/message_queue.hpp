#pragma once

#include <functional>
#include <mutex>
#include <optional>
#include <vector>

#include "storage/io/file.hpp"
#include "storage/io/waiting.hpp"

namespace stripecast::storage {

// Brings work from any thread to one that sleeps on an eventfd, which others may write to as well.
class MessageQueue {
 public:
  MessageQueue();

  [[nodiscard]] int wakeup_descriptor() const { return wakeup_.get(); }
  void wake() const;
  // Unless it `is_urgent`, the message may wait some milliseconds for others.
  void post(std::function<void()> message, bool is_urgent = true);

  // These two are for the one thread. The first returns when to look again for messages that do not
  // wake it.
  [[nodiscard]] std::optional<Clock::time_point> run_messages();
  void sleep_until(std::optional<Clock::time_point> time) const;

 private:
  Descriptor wakeup_;
  std::mutex mutex_;
  std::vector<std::function<void()>> messages_;
  bool has_woken_ = false;
  bool will_look_ = false;  // Soon, whether or not it is woken.
};

}  // namespace stripecast::storage
