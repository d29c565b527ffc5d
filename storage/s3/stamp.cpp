#include "storage/s3/stamp.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "storage/format/library_settings.hpp"
#include "support/text.hpp"

namespace stripecast::storage {
namespace {

constexpr std::string_view kStampTitle = "stripecast origin\n";

std::string new_token() { return fmt::format("{:016x}", random_number()); }

}  // namespace

std::optional<Stamp> Stamp::parse(std::string_view text) {
  if (!text.starts_with(kStampTitle)) return std::nullopt;
  Stamp stamp{.format = 0};
  for (const std::string_view line : split(text, '\n')) {
    const auto [name, value] = split_once(line, ' ');
    const auto [before, manifest] = split_once(value, ' ');
    if (name == "format") stamp.format = parse_number<std::uint64_t>(value).value_or(0);
    if (name == "change") stamp.token = value;
    if (name == "after") stamp.changes.push_back({std::string(before), std::string(manifest)});
  }
  return stamp.format > 0 ? std::optional(std::move(stamp)) : std::nullopt;
}

std::string Stamp::print() const {
  std::string text = fmt::format("{}format {}\nchange {}\n", kStampTitle, format, token);
  for (const Change& change : changes)
    text += fmt::format("after {} {}\n", change.token_before, change.manifest);
  return text;
}

// Each gets a token of its own, so that the list can be cut anywhere.
void Stamp::note_changes(std::span<const std::string> manifests) {
  for (const std::string& manifest : manifests)
    changes.push_back({std::exchange(token, new_token()), manifest});
  if (changes.size() > kMaxChanges) changes.erase(changes.begin(), changes.end() - kMaxChanges);
}

void Stamp::forget_changes() {
  token = new_token();
  changes.clear();
}

std::optional<std::set<std::string>> Stamp::changed_since(std::string_view earlier) const {
  auto change = std::ranges::find(changes, earlier, &Change::token_before);
  if (earlier.empty() || (change == changes.end() && earlier != token)) return std::nullopt;
  std::set<std::string> manifests;
  for (; change != changes.end(); ++change) manifests.insert(change->manifest);
  return manifests;
}

}  // namespace stripecast::storage
