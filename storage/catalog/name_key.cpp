#include "storage/catalog/name_key.hpp"

#include "support/text.hpp"
#include "support/unicode.hpp"

namespace stripecast::storage {
namespace {

constexpr char kFolderMark = 'a';
constexpr char kClipMark = 'b';

// The part itself comes last, to tell apart those that sort alike.
std::string part_key(char mark, std::string_view part) {
  return mark + natural_sort_key(part) + '\1' + to_nfc(part) + '\1';
}

}  // namespace

std::string name_key(std::string_view name) {
  const std::size_t last_part = name.rfind('/') + 1;
  return folder_key(name.substr(0, last_part)) + part_key(kClipMark, name.substr(last_part));
}

bool is_in_subfolder(std::string_view key, std::size_t folder_key_size) {
  return key.at(folder_key_size) == kFolderMark;
}

std::string folder_key(std::string_view folder) {
  std::string key;
  for (; !folder.empty(); folder = split_once(folder, '/').second)
    key += part_key(kFolderMark, split_once(folder, '/').first);
  return key;
}

}  // namespace stripecast::storage
