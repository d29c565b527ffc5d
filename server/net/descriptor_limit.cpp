#include "server/net/descriptor_limit.hpp"

#include <sys/resource.h>

#include <algorithm>
#include <filesystem>

namespace stripecast::server {

void raise_descriptor_limit() {
  rlimit limit{};
  ::getrlimit(RLIMIT_NOFILE, &limit);
  limit.rlim_cur = limit.rlim_max;
  ::setrlimit(RLIMIT_NOFILE, &limit);
}

std::size_t descriptors_left() {
  rlimit limit{};
  ::getrlimit(RLIMIT_NOFILE, &limit);
  std::error_code ignored;
  const auto open = static_cast<rlim_t>(
      std::ranges::distance(std::filesystem::directory_iterator("/proc/self/fd", ignored)));
  return limit.rlim_cur - std::min(open, limit.rlim_cur);
}

}  // namespace stripecast::server
