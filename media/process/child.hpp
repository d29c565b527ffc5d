#pragma once

#include <sys/types.h>

#include <cstdint>
#include <cstdio>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <vector>

namespace stripecast::media {

// Another program, run without a shell. It does not outlive this object or this process.
class Child {
 public:
  enum class Environment : std::uint8_t { kOurs, kBare };

  explicit Child(const std::vector<std::string>& arguments,
                 Environment environment = Environment::kOurs);
  Child(const Child&) = delete;
  Child& operator=(const Child&) = delete;
  ~Child();

  // Of its standard output; empty at the end.
  [[nodiscard]] std::optional<std::string> read_line();
  // Returns whether there was that much.
  [[nodiscard]] bool read(std::span<std::byte> bytes);
  // For any thread, until wait() is called.
  void kill() const;
  // Throws its last words on standard error if it fails.
  void wait();

 private:
  struct Close {
    void operator()(std::FILE* file) const { std::fclose(file); }
  };

  [[nodiscard]] std::string last_words() const;

  std::string name_;
  std::unique_ptr<std::FILE, Close> output_;
  std::unique_ptr<std::FILE, Close> errors_;
  pid_t id_ = -1;
};

inline void run_program(const std::vector<std::string>& arguments) { Child(arguments).wait(); }

}  // namespace stripecast::media
