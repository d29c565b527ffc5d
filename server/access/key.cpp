#include "server/access/key.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cctype>

#include "server/clips/clip_name.hpp"
#include "support/error.hpp"
#include "support/text.hpp"
#include "support/unicode.hpp"

namespace stripecast::server {
namespace {

std::string text_in(const boost::json::value& value, std::string_view field) {
  require_usage(value.is_string(), fmt::format("a key's {:?} must be text", field));
  return std::string(value.get_string());
}

std::set<Right> parse_rights(const boost::json::value& names) {
  require_usage(names.is_array(), R"(a key's "can" must be a list)");
  std::set<Right> rights;
  for (const boost::json::value& each : names.get_array()) {
    const std::string name = text_in(each, "can");
    const auto* const found = std::ranges::find(kRightNames, name);
    require_usage(found != kRightNames.end(),
                  fmt::format("{:?} is none of the rights, which are {}", name,
                              fmt::join(kRightNames, ", ")));
    rights.insert(static_cast<Right>(found - kRightNames.begin()));
  }
  return rights;
}

std::string parse_folder(std::string text) try {
  if (text.empty()) return text;
  if (text.ends_with('/')) text.pop_back();
  check_clip_name(text);
  return to_nfc(text) + "/";
} catch (const InputError& error) {
  throw UsageError(
      fmt::format("a key's folder is the start of clips' names, and {}", error.what()));
}

}  // namespace

bool Key::covers(std::string_view clip) const {
  return folder.empty() || to_nfc(clip).starts_with(folder);
}

void check_key_name(std::string_view name) {
  constexpr std::size_t kMaxName = 64;
  const auto is_plain = [](unsigned char each) {
    return std::isalnum(each) != 0 ||
           std::string_view("._@-").find(static_cast<char>(each)) != std::string_view::npos;
  };
  require_usage(!name.empty() && name.size() <= kMaxName && !name.starts_with('.') &&
                    std::ranges::all_of(name, is_plain),
                fmt::format("a key's name has up to {} ASCII letters, digits and . _ @ -, and does "
                            "not start with a dot",
                            kMaxName));
  require_usage(!equals_ignoring_case(name, kTokenName),
                fmt::format("the name {:?} stands for the token", name));
}

Key parse_key(const boost::json::value& description) {
  require_usage(description.is_object(),
                R"(a key is described as {"name": "NAME", "can": ["view"], "under": "FOLDER"})");
  Key key;
  for (const auto& [field, value] : description.get_object()) {
    if (field == "name") {
      key.name = text_in(value, "name");
    } else if (field == "can") {
      key.rights = parse_rights(value);
    } else {
      require_usage(field == "under",
                    fmt::format("a key has no field {:?}", std::string_view(field)));
      key.folder = parse_folder(text_in(value, "under"));
    }
  }
  check_key_name(key.name);
  require_usage(!key.rights.empty(), "a key needs at least one right");
  require_usage(
      key.folder.empty() || !key.rights.contains(Right::kMonitor),
      "the statistics name clips of every folder, so a key that is limited to one cannot monitor");
  return key;
}

boost::json::object describe(const Key& key) {
  boost::json::array rights;
  for (std::size_t number = 0; number < kRightNames.size(); ++number) {
    if (key.can(static_cast<Right>(number))) rights.emplace_back(kRightNames[number]);
  }
  return {{"name", key.name}, {"can", std::move(rights)}, {"under", key.folder}};
}

}  // namespace stripecast::server
