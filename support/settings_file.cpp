#include "support/settings_file.hpp"

#include <fmt/format.h>
#include <toml++/toml.h>

#include <algorithm>

#include "support/error.hpp"
#include "support/text_file.hpp"

namespace stripecast {
namespace {

std::optional<std::string> print_setting(const toml::node& node, bool takes_lists) {
  if (const auto flag = node.value_exact<bool>()) return fmt::to_string(*flag);
  if (const auto whole = node.value_exact<std::int64_t>()) return fmt::to_string(*whole);
  if (const auto real = node.value_exact<double>()) return fmt::to_string(*real);
  if (!takes_lists || !node.is_array()) return node.value_exact<std::string>();
  std::vector<std::string> items;
  for (const toml::node& each : *node.as_array()) {
    const auto item = print_setting(each, false);
    if (!item) return std::nullopt;
    items.push_back(*item);
  }
  return fmt::to_string(fmt::join(items, ","));
}

}  // namespace

std::map<std::string, std::string> read_settings(const std::filesystem::path& file,
                                                 bool takes_lists) try {
  constexpr std::size_t kMaxFile = 1 << 20;
  std::map<std::string, std::string> settings;
  for (const toml::table table = toml::parse(read_text_file(file, kMaxFile));
       const auto& [name, node] : table) {
    std::string key(name.str());
    std::ranges::replace(key, '_', '-');
    const std::optional<std::string> value = print_setting(node, takes_lists);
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

}  // namespace stripecast
