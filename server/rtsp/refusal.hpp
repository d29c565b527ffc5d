#pragma once

#include <stdexcept>

#include "media/rtsp/message.hpp"

namespace stripecast::server {

// An RTSP request that cannot be met. The connection and the session go on.
class RtspRefusal : public std::runtime_error {
 public:
  explicit RtspRefusal(media::RtspStatus status) : std::runtime_error("refused"), status_(status) {}

  [[nodiscard]] media::RtspStatus status() const { return status_; }

 private:
  media::RtspStatus status_;
};

}  // namespace stripecast::server
