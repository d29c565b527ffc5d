#pragma once

#include <sys/types.h>

#include <cstdint>
#include <cstdio>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "support/error.hpp"

namespace stripecast {

// The programs that we run work on users' files, and fail for what is in those.
struct ChildFailed : InputError {
  ChildFailed(const std::string& message, std::string line)
      : InputError(message), last_line(std::move(line)) {}
  std::string last_line;  // On its standard error. Empty if a signal ended it.
};

// Another program, run without a shell. It does not outlive this object or this process.
class ChildProcess {
 public:
  enum class Environment : std::uint8_t { kOurs, kBare };

  explicit ChildProcess(const std::vector<std::string>& arguments,
                        Environment environment = Environment::kOurs);
  ChildProcess(const ChildProcess&) = delete;
  ChildProcess& operator=(const ChildProcess&) = delete;
  ~ChildProcess();

  // Of its standard output; empty at the end.
  [[nodiscard]] std::optional<std::string> read_line();
  // Returns whether there was that much.
  [[nodiscard]] bool read(std::span<std::byte> bytes);
  // For any thread, until wait() is called.
  void kill() const;
  // Throws ChildFailed.
  void wait();

 private:
  struct Close {
    void operator()(std::FILE* file) const { std::fclose(file); }
  };

  [[nodiscard]] std::string last_error_line() const;

  std::string name_;
  std::unique_ptr<std::FILE, Close> output_;
  std::unique_ptr<std::FILE, Close> errors_;
  pid_t id_ = -1;
};

inline void run_program(const std::vector<std::string>& arguments) {
  ChildProcess(arguments).wait();
}

}  // namespace stripecast
