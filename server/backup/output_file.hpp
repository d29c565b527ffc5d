#pragma once

#include <filesystem>
#include <string_view>

#include "storage/io/file.hpp"

namespace stripecast::server {

// A file that appears only once it is whole, so that a failure leaves any earlier one as it was.
class OutputFile {
 public:
  // Where a file system has no nameless files, what is being written has such a name.
  static constexpr std::string_view kDraftPrefix = ".stripecast-export-";

  // It replaces whatever has that name, even a symbolic link.
  explicit OutputFile(std::filesystem::path path);
  // For a path that a person gave: it follows links, takes "-" for standard output, and writes
  // straight to a pipe or a device.
  [[nodiscard]] static OutputFile for_argument(const std::filesystem::path& path);
  OutputFile(const OutputFile&) = delete;
  OutputFile& operator=(const OutputFile&) = delete;
  ~OutputFile();

  void write(std::string_view bytes) const;
  // Makes it durable, and returns a path to it that holds until finish().
  std::filesystem::path seal();
  // Gives it its name.
  void finish();

 private:
  OutputFile(std::filesystem::path path, storage::Descriptor descriptor);
  [[noreturn]] void fail() const;

  std::filesystem::path path_;
  std::filesystem::path draft_;  // Empty if it is written straight to, or finished.
  storage::Descriptor descriptor_;
  bool has_name_ = false;
};

}  // namespace stripecast::server
