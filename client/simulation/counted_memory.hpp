#pragma once

#include <algorithm>
#include <utility>

#include "storage/cache/buffer_pool.hpp"

namespace stripecast::client {

// A cache's memory with no bytes behind it.
class CountedMemory : public storage::BufferPool {
 public:
  explicit CountedMemory(std::uint64_t limit) : limit_(limit) {}

  std::shared_ptr<storage::Buffer> allocate(std::uint32_t bytes) override {
    if (used_ + bytes > limit_) return nullptr;
    std::shared_ptr<storage::Buffer> buffer(new storage::Buffer, [this](storage::Buffer* gone) {
      used_ -= gone->charge;
      on_release(*gone);
      delete gone;
    });
    used_ += buffer->charge = bytes;
    return buffer;
  }
  void shrink(storage::Buffer& buffer, std::uint32_t bytes) override {
    used_ -= std::exchange(buffer.charge, std::min(buffer.charge, bytes));
    used_ += buffer.charge;
  }
  std::shared_ptr<storage::Buffer> promote(storage::Buffer& /*buffer*/,
                                           std::uint32_t /*bytes*/) override {
    return nullptr;
  }
  void write_off(storage::Buffer& buffer) override { shrink(buffer, 0); }
  [[nodiscard]] std::uint64_t limit() const override { return limit_; }
  [[nodiscard]] std::uint64_t used() const override { return used_; }

 private:
  virtual void on_release(const storage::Buffer& /*buffer*/) {}

  std::uint64_t limit_;
  std::uint64_t used_ = 0;
};

}  // namespace stripecast::client
