#pragma once

#include <sched.h>

#include <cstddef>
#include <thread>

namespace stripecast::client {

// Those on which this process may run, which `taskset` narrows.
inline std::size_t usable_cores() {
  cpu_set_t cores;
  if (::sched_getaffinity(0, sizeof cores, &cores) == 0) return CPU_COUNT(&cores);
  return std::max(1U, std::thread::hardware_concurrency());
}

}  // namespace stripecast::client
