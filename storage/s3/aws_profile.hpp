#pragma once

#include <filesystem>
#include <map>
#include <string>

namespace stripecast::storage {

// A named section of the two files that AWS's tools share.
struct AwsProfile {
  using Settings = std::map<std::string, std::string>;

  // A file that cannot be read counts as empty. The one with credentials has the last word.
  [[nodiscard]] Settings read() const;

  std::string name;
  std::filesystem::path credentials_file;
  std::filesystem::path config_file;
};

}  // namespace stripecast::storage
