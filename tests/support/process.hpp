#pragma once

#include <sys/types.h>

#include <chrono>
#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "tests/support/files.hpp"

namespace stripecast::tests {

using Arguments = std::vector<std::string>;

[[nodiscard]] Arguments operator+(Arguments first, const Arguments& second);
// Splits at spaces, for the parts of a command that hold no path.
[[nodiscard]] Arguments words(std::string_view text);

// Polls until the condition holds. The limit only keeps a broken test from hanging.
[[nodiscard]] bool eventually(const std::function<bool()>& condition,
                              std::chrono::seconds limit = std::chrono::seconds(60));

struct Finished {
  int status = 0;  // 128 plus the signal's number if it was killed.
  std::string out;
  std::string err;
};

// A child that runs without a shell, and is killed if it outlives this object.
class Process {
 public:
  explicit Process(const Arguments& arguments);
  Process(const Process&) = delete;
  Process& operator=(const Process&) = delete;
  ~Process();

  [[nodiscard]] pid_t id() const { return id_; }
  [[nodiscard]] std::string out() const { return read_file(folder_ / "out"); }
  [[nodiscard]] std::string err() const { return read_file(folder_ / "err"); }
  // Waits for it, since a server's log is written by a thread of its own.
  [[nodiscard]] bool logs(std::string_view text) const;
  [[nodiscard]] bool is_running();
  void signal(int number);
  Finished wait();

 private:
  TemporaryFolder folder_;
  pid_t id_ = 0;
  std::optional<int> status_;
};

inline Finished run(const Arguments& arguments) { return Process(arguments).wait(); }
// Returns the standard output, or throws with the standard error.
std::string must_run(const Arguments& arguments);

// For IP:127.0.0.1, as cert.pem and key.pem.
void make_loopback_certificate(const fs::path& folder, const std::string& name = "test");

}  // namespace stripecast::tests
