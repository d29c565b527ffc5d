#pragma once

#include <cerrno>
#include <cstdint>
#include <stdexcept>
#include <string>
#include <system_error>

namespace stripecast {

// Who can do something about an error. It decides the exit status and the HTTP status.
enum class ErrorKind : std::uint8_t {
  kInternal,
  kUsage,  // The command line is wrong.
  kInput,  // A name or a file cannot be taken.
  kNotFound,
  kConflict,
  kOutdated,     // What a change began with has itself been changed.
  kStorage,      // A drive is full or failing.
  kUnavailable,  // Trying again later may help.
};

class Error : public std::runtime_error {
 public:
  Error(ErrorKind kind, const std::string& message) : std::runtime_error(message), kind_(kind) {}
  [[nodiscard]] ErrorKind kind() const { return kind_; }

 private:
  ErrorKind kind_;
};

template <ErrorKind Kind>
struct ErrorOfKind : Error {
  explicit ErrorOfKind(const std::string& message) : Error(Kind, message) {}
};
using UsageError = ErrorOfKind<ErrorKind::kUsage>;
using InputError = ErrorOfKind<ErrorKind::kInput>;
using StorageError = ErrorOfKind<ErrorKind::kStorage>;

// Zero unless it is a std::system_error.
inline int errno_of(const std::exception& error) {
  const auto* const system_error = dynamic_cast<const std::system_error*>(&error);
  return system_error != nullptr ? system_error->code().value() : 0;
}

inline ErrorKind kind_of(const std::exception& error) {
  if (const auto* const known = dynamic_cast<const Error*>(&error)) return known->kind();
  const int code = errno_of(error);
  const bool is_of_a_drive =
      code == ENOSPC || code == EDQUOT || code == EFBIG || code == EIO || code == EROFS;
  return is_of_a_drive ? ErrorKind::kStorage : ErrorKind::kInternal;
}

inline void require_usage(bool condition, const std::string& otherwise) {
  if (!condition) throw UsageError(otherwise);
}

}  // namespace stripecast
