#pragma once

#include <cstddef>
#include <cstdint>
#include <filesystem>
#include <optional>
#include <string>
#include <string_view>
#include <utility>

#include "support/descriptor.hpp"
#include "support/error.hpp"

namespace stripecast::storage {

// Throws "`action`: the system's words for `error`".
[[noreturn]] void throw_system_error(std::string_view action, int error);

// These take errno values. Neither kind of fault says anything about a disk or what is on it.
[[nodiscard]] bool is_out_of_resources(int error);
[[nodiscard]] bool is_permission_denied(int error);

enum class LockMode : std::uint8_t { kExclusive, kShared, kNone };

using stripecast::Descriptor;

// Blocking file operations that throw errors which name the file.
class File {
 public:
  // `flags` and `mode` are those of open(2).
  File(std::filesystem::path path, int flags, unsigned mode = 0666);

  [[nodiscard]] int descriptor() const { return descriptor_.get(); }
  [[nodiscard]] const std::filesystem::path& path() const { return path_; }
  [[nodiscard]] std::uint64_t size() const;

  // Shorter than `maximum` only at the end of the file.
  [[nodiscard]] std::string read(std::uint64_t offset, std::size_t maximum) const;
  void write(std::uint64_t offset, std::string_view bytes) const;
  void resize(std::uint64_t size) const;
  void sync() const;
  // False once it is deleted or replaced, or its drive is unmounted.
  [[nodiscard]] bool is_at(const std::filesystem::path& path) const;
  // With flock(2). False if somebody else's lock is in the way.
  [[nodiscard]] bool try_lock(LockMode mode) const;

 private:
  std::filesystem::path path_;
  Descriptor descriptor_;
};

// Makes the folder's list of files durable.
void sync_folder(const std::filesystem::path& folder);

// The same for all paths of one file system. Nothing if the path is not there.
[[nodiscard]] std::optional<std::uint64_t> drive_of(const std::filesystem::path& path);

}  // namespace stripecast::storage
