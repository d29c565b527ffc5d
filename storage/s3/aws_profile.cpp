#include "storage/s3/aws_profile.hpp"

#include <fstream>

#include "support/text.hpp"

namespace stripecast::storage {
namespace {

void read_section(const std::filesystem::path& path, const std::string& name,
                  AwsProfile::Settings& settings) {
  constexpr std::string_view kByteOrderMark = "\xEF\xBB\xBF";
  std::ifstream file(path);
  bool is_inside = false;
  bool is_nested = false;  // Under a key with no value, such as "s3 =".
  for (std::string whole; std::getline(file, whole);) {
    if (whole.starts_with(kByteOrderMark)) whole.erase(0, kByteOrderMark.size());
    const std::string_view line = trim(whole);
    if (line.empty() || line.starts_with('#') || line.starts_with(';')) continue;
    if (line.starts_with('[')) {
      const std::string_view title = trim(split_once(line.substr(1), ']').first);
      const auto [kind, rest] = split_once(title, ' ');
      is_inside = title == name || (kind == "profile" && trim(rest) == name);
      is_nested = false;
      continue;
    }
    if (!is_inside || (is_nested && line.data() != whole.data())) continue;
    const auto [key, value] = split_once(line, '=');
    is_nested = trim(value).empty();
    if (!is_nested) settings[to_lower(trim(key))] = trim(value);
  }
}

}  // namespace

AwsProfile::Settings AwsProfile::read() const {
  Settings settings;
  read_section(config_file, name, settings);
  read_section(credentials_file, name, settings);
  return settings;
}

}  // namespace stripecast::storage
