#pragma once

#include <cstdlib>
#include <filesystem>
#include <string>
#include <system_error>

namespace stripecast {

// A new folder in TMPDIR, which is removed with all in it.
class TemporaryFolder {
 public:
  TemporaryFolder() {
    std::string name = std::filesystem::temp_directory_path() / "stripecast-XXXXXX";
    if (::mkdtemp(name.data()) == nullptr) {
      const int error = errno;
      throw std::system_error(error, std::generic_category(), "cannot make " + name);
    }
    path_ = name;
  }
  TemporaryFolder(const TemporaryFolder&) = delete;
  TemporaryFolder& operator=(const TemporaryFolder&) = delete;
  ~TemporaryFolder() {
    std::error_code ignored;
    std::filesystem::remove_all(path_, ignored);
  }

  [[nodiscard]] const std::filesystem::path& path() const { return path_; }
  std::filesystem::path operator/(const std::filesystem::path& name) const { return path_ / name; }

 private:
  std::filesystem::path path_;
};

}  // namespace stripecast
