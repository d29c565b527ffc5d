#include "server/serving/settings_file.hpp"

#include <fcntl.h>
#include <fmt/format.h>
#include <toml++/toml.h>

#include <algorithm>

#include "media/subtitles/charset.hpp"
#include "storage/io/file.hpp"
#include "support/error.hpp"

namespace stripecast::server {

std::map<std::string, std::string> read_settings(const std::filesystem::path& file) try {
  constexpr std::size_t kMaxFile = 1 << 20;
  const std::string bytes = storage::File(file, O_RDONLY).read(0, kMaxFile + 1);
  if (bytes.size() > kMaxFile)
    throw UsageError(file.string() + " is too long to be a settings file");
  std::map<std::string, std::string> settings;
  for (const toml::table table = toml::parse(media::to_plain_utf8(bytes, ""));
       const auto& [name, node] : table) {
    std::string key(name.str());
    std::ranges::replace(key, '_', '-');
    std::optional<std::string> value = node.value_exact<std::string>();
    if (const auto flag = node.value_exact<bool>()) value = fmt::to_string(*flag);
    if (const auto whole = node.value_exact<std::int64_t>()) value = fmt::to_string(*whole);
    if (const auto real = node.value_exact<double>()) value = fmt::to_string(*real);
    if (!value || !settings.emplace(key, *value).second) {
      throw UsageError(fmt::format("{}, line {}: {:?} must have one text, number, or true or false",
                                   file.string(), node.source().begin.line, key));
    }
  }
  return settings;
} catch (const toml::parse_error& error) {
  throw UsageError(fmt::format("{}, line {}: {}", file.string(), error.source().begin.line,
                               error.description()));
}

}  // namespace stripecast::server
