#pragma once

#include <spdlog/logger.h>

#include <cstdint>
#include <memory>

#include "storage/io/file.hpp"

namespace spdlog::details {
class thread_pool;  // NOLINT(readability-identifier-naming)
}

namespace stripecast::server {

// A log that never makes its caller wait. A thread of its own writes the lines, and drops the
// oldest when the file does not keep up, as a pipe that nobody reads does not. Safe on any thread.
class AsyncLog {
 public:
  explicit AsyncLog(storage::Descriptor file);
  AsyncLog(const AsyncLog&) = delete;
  AsyncLog& operator=(const AsyncLog&) = delete;
  // Gives the lines that are left a second to get out.
  ~AsyncLog();

  [[nodiscard]] const std::shared_ptr<spdlog::logger>& logger() const { return logger_; }
  void set_file(storage::Descriptor file);
  // Also counts those that the file refused.
  [[nodiscard]] std::uint64_t dropped_lines() const;

 private:
  class Sink;

  std::shared_ptr<spdlog::details::thread_pool> writer_;
  std::shared_ptr<Sink> sink_;
  std::shared_ptr<spdlog::logger> logger_;
};

}  // namespace stripecast::server
