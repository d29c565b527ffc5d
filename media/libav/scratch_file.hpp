#pragma once

#include <cstddef>
#include <cstdint>
#include <cstdio>
#include <filesystem>
#include <memory>
#include <span>
#include <string_view>

namespace stripecast::media {

// A file without a name, so that nothing is left behind however the process ends.
class ScratchFile {
 public:
  explicit ScratchFile(const std::filesystem::path& folder);

  // Opens this file anew, in this process or a child of it.
  [[nodiscard]] std::filesystem::path path() const;
  [[nodiscard]] const std::filesystem::path& folder() const { return folder_; }
  [[nodiscard]] std::uint64_t size() const { return std::filesystem::file_size(path()); }

  void write(std::uint64_t offset, std::string_view bytes) const;
  [[nodiscard]] std::string contents() const;
  // Fills all of `bytes`, or throws.
  void read(std::uint64_t offset, std::span<std::byte> bytes) const;

 private:
  struct Close {
    void operator()(std::FILE* file) const { std::fclose(file); }
  };

  std::filesystem::path folder_;
  std::unique_ptr<std::FILE, Close> file_;
};

}  // namespace stripecast::media
