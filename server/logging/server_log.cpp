#include "server/logging/server_log.hpp"

#include <fcntl.h>
#include <spdlog/spdlog.h>
#include <unistd.h>

namespace stripecast::server {

AsyncLog& server_log() {
  static AsyncLog& log = []() -> AsyncLog& {
    static AsyncLog made(storage::Descriptor(::fcntl(STDERR_FILENO, F_DUPFD_CLOEXEC, 0)));
    made.logger()->set_pattern("stripecast: %v");
    spdlog::set_default_logger(made.logger());
    return made;
  }();
  return log;
}

}  // namespace stripecast::server
