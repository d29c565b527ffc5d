#pragma once

#include <memory>
#include <semaphore>

namespace stripecast {

// Limits how many of something there are at once. Safe on any thread.
class Semaphore {
 public:
  // It is given back with its last copy, which may outlive the semaphore.
  using Permit = std::shared_ptr<const void>;

  explicit Semaphore(std::size_t permits)
      : free_(std::make_shared<std::counting_semaphore<>>(permits)) {}

  // Null if all are taken.
  [[nodiscard]] Permit try_acquire() const {
    if (!free_->try_acquire()) return nullptr;
    return {free_.get(), [free = free_](const void* /*same*/) { free->release(); }};
  }

 private:
  std::shared_ptr<std::counting_semaphore<>> free_;
};

}  // namespace stripecast
