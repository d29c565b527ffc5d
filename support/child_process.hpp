#pragma once

#include <sys/types.h>

#include <chrono>
#include <cstdint>
#include <cstdio>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "support/error.hpp"

namespace stripecast {

class Sandbox;

// The programs that we run work on users' files, and fail for what is in those.
struct ChildFailed : InputError {
  ChildFailed(const std::string& message, std::string line)
      : InputError(message), last_line(std::move(line)) {}
  std::string last_line;  // On its standard error. Empty if a signal ended it.
};

// Another program, run without a shell. It does not outlive this object or this process.
class ChildProcess {
 public:
  enum class Input : std::uint8_t { kNone, kLines };
  static constexpr int kFirstSharedDescriptor = 3;

  struct Options {
    Input input = Input::kNone;
    // Each is NAME=VALUE. Without these it gets ours.
    std::optional<std::vector<std::string>> variables;
    const Sandbox* sandbox = nullptr;
    // It gets them in this order, from kFirstSharedDescriptor on.
    std::vector<int> shared_descriptors;
  };

  // For one that must not learn our secrets.
  [[nodiscard]] static std::vector<std::string> bare_variables() {
    return {"PATH=/usr/local/bin:/usr/bin:/bin"};
  }

  ChildProcess(const std::vector<std::string>& arguments, const Options& options);
  explicit ChildProcess(const std::vector<std::string>& arguments);
  ChildProcess(const ChildProcess&) = delete;
  ChildProcess& operator=(const ChildProcess&) = delete;
  ~ChildProcess();

  // Of its standard output; empty at the end.
  [[nodiscard]] std::optional<std::string> read_line();
  // Returns false if it neither writes nor ends in that time.
  [[nodiscard]] bool wait_for_output(std::chrono::seconds limit) const;
  // Returns whether there was that much.
  [[nodiscard]] bool read(std::span<std::byte> bytes);
  // To its standard input, which wait() ends.
  void write_line(const std::string& line);
  // Likewise. What it no longer reads is lost.
  void write(std::string_view bytes);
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
  std::unique_ptr<std::FILE, Close> input_;
  std::unique_ptr<std::FILE, Close> output_;
  std::unique_ptr<std::FILE, Close> errors_;
  pid_t id_ = -1;
};

inline void run_program(const std::vector<std::string>& arguments) {
  ChildProcess(arguments).wait();
}

}  // namespace stripecast
