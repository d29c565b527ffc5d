#pragma once

#include <stdexcept>
#include <string>
#include <string_view>

#include "storage/settings.hpp"

namespace stripecast::storage {

// The text file by which a disk is known, wherever it is mounted. It repeats the library's
// settings so that the disks alone describe the library.
struct Label {
  LibrarySettings library;
  DiskId disk{};

  bool operator==(const Label&) const = default;
};

// A label or catalog was written by a later stripecast, and must be left alone.
class NewerFormat : public std::runtime_error {
 public:
  NewerFormat(std::string_view subject, std::uint64_t version);
};

[[nodiscard]] std::string print_label(const Label& label);
// Throws NewerFormat, or std::runtime_error for a damaged label. `subject` names it in messages.
[[nodiscard]] Label parse_label(std::string_view text, std::string_view subject);

}  // namespace stripecast::storage
