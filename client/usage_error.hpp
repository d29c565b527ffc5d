#pragma once

#include <stdexcept>
#include <string>

namespace stripecast::client {

// The parameters are impossible, so nothing was tried.
class UsageError : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

inline void require(bool condition, const std::string& otherwise) {
  if (!condition) throw UsageError(otherwise);
}

}  // namespace stripecast::client
