#pragma once

#include <chrono>
#include <cstdint>
#include <functional>
#include <optional>
#include <string>

namespace stripecast::storage {

struct Progress {
  std::string task;  // Such as "repairing".
  std::uint64_t done = 0;
  std::uint64_t total = 0;
  std::optional<std::chrono::seconds> time_left;  // At the pace so far.
};

// Called between batches, with no lock held but the job's. It may throw to end the job.
using ProgressHandler = std::function<void(const Progress&)>;

}  // namespace stripecast::storage
