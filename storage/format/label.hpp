#pragma once

#include <string>
#include <string_view>

#include "storage/format/library_settings.hpp"
#include "storage/format/versions.hpp"

namespace stripecast::storage {

// The text file by which a disk is known, wherever it is mounted. It repeats the library's
// settings so that the disks alone describe the library.
struct Label {
  LibrarySettings library;
  DiskId disk{};
  std::uint32_t format = kLabelFormat;

  bool operator==(const Label&) const = default;
};

[[nodiscard]] std::string print_label(const Label& label);
// Throws NewerFormat, or std::runtime_error for a damaged label. `subject` names it in messages.
[[nodiscard]] Label parse_label(std::string_view text, std::string_view subject);

}  // namespace stripecast::storage
