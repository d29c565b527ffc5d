#include "server/clips/visible_clips.hpp"

#include <set>

#include "support/unicode.hpp"

namespace stripecast::server {

std::vector<storage::ClipEntry> list_within(const std::string& scope, storage::Library& library,
                                            const std::string& after, std::size_t maximum,
                                            std::string_view words, storage::ListOf kind) {
  std::vector<storage::ClipEntry> clips;
  // The list is in the order of bytes, where each form of the folder's name has its own place.
  for (const std::string& form : std::set{scope, to_nfd(scope)}) {
    for (storage::ClipEntry& clip :
         library.list(std::max(after, form), maximum - clips.size(), words, kind)) {
      if (clip.name.starts_with(form)) clips.push_back(std::move(clip));
    }
  }
  return clips;
}

storage::FolderPage browse_within(const std::string& scope, storage::Library& library,
                                  const std::string& folder, std::string_view words,
                                  std::size_t offset, std::size_t maximum) {
  const std::string asked = to_nfc(folder);
  if (asked.starts_with(scope)) return library.browse(folder, words, offset, maximum);
  if (!scope.starts_with(asked)) return {};
  if (!words.empty()) return library.browse(scope, words, offset, maximum);
  storage::FolderPage page;
  if (offset == 0) page.folders.push_back(scope.substr(0, scope.find('/', asked.size())));
  return page;
}

}  // namespace stripecast::server
