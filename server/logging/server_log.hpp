#pragma once

#include "server/logging/async_log.hpp"

namespace stripecast::server {

// Standard error. From the first call on, which must come before any other thread starts, spdlog's
// functions write here. It lasts as long as the process, so that the last error gets out too.
AsyncLog& server_log();

}  // namespace stripecast::server
