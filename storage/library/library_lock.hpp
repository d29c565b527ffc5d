#pragma once

#include <filesystem>
#include <optional>

#include "storage/file.hpp"

namespace stripecast::storage {

// The right to a library's disks, which one process has at a time. It ends with the process.
class LibraryLock {
 public:
  // Empty if somebody else has it.
  [[nodiscard]] static std::optional<LibraryLock> try_take(const std::filesystem::path& library);

  [[nodiscard]] const std::filesystem::path& library() const { return folder_.path(); }

 private:
  explicit LibraryLock(File folder) : folder_(std::move(folder)) {}

  File folder_;
};

}  // namespace stripecast::storage
