#pragma once

#include <chrono>
#include <cstddef>
#include <cstdint>
#include <filesystem>
#include <string>

#include "support/descriptor.hpp"

namespace stripecast {

// The limits of a process that works on a user's file.
inline constexpr std::size_t kMaxSandboxMemory = std::size_t{4} << 30;
inline constexpr std::chrono::minutes kMaxSandboxStall{10};

// Confines a process and its children for good: to the system's programs and what is allowed here,
// with no socket and a low priority. A kernel without Landlock leaves the files open to it.
class Sandbox {
 public:
  enum class Access : std::uint8_t { kRead, kWrite, kRunFile, kRun, kUseFolder };

  Sandbox();

  // What is not there is passed over.
  void allow(const std::filesystem::path& path, Access access) const;

  // These two are safe between fork and exec. The first returns zero, or an errno value.
  [[nodiscard]] int enter() const noexcept;
  static void limit_memory() noexcept;

 private:
  Descriptor rules_;
  std::string filter_;  // A BPF program.
};

[[nodiscard]] bool can_confine_files();

}  // namespace stripecast
