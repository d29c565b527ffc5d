#pragma once

#include <filesystem>
#include <optional>

#include "storage/io/file.hpp"

namespace stripecast::storage {

// The right to change a library, which one process has at a time, or to read it while nobody
// changes it. It ends with the process.
class LibraryLock {
 public:
  // Empty if somebody else has it.
  [[nodiscard]] static std::optional<LibraryLock> try_take(const std::filesystem::path& library,
                                                           LockMode mode = LockMode::kExclusive);

  [[nodiscard]] const std::filesystem::path& library() const { return folder_.path(); }
  [[nodiscard]] LockMode mode() const { return mode_; }
  void release() const;

 private:
  LibraryLock(File folder, LockMode mode) : folder_(std::move(folder)), mode_(mode) {}

  File folder_;
  LockMode mode_;
};

}  // namespace stripecast::storage
