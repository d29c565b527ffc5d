// The catalog's lists of clips.
#include <algorithm>
#include <utility>

#include "storage/catalog/catalog.hpp"
#include "storage/catalog/name_key.hpp"
#include "support/text.hpp"
#include "support/unicode.hpp"

namespace stripecast::storage {
namespace {

class SearchWords {
 public:
  explicit SearchWords(std::string_view text) : folded_(fold(text)), words_(split(folded_, ' ')) {
    std::ranges::sort(words_, std::greater(), &std::string_view::size);
  }
  SearchWords(const SearchWords&) = delete;
  SearchWords& operator=(const SearchWords&) = delete;

  [[nodiscard]] bool is_empty() const { return words_.empty(); }
  // SQLite passes over the rows that lack it far faster than we can.
  [[nodiscard]] BinaryParameter longest() const { return {is_empty() ? "" : words_.front()}; }
  [[nodiscard]] bool are_all_in(std::string_view text) const {
    return std::ranges::all_of(words_, [text](std::string_view word) {
      return text.find(word) != std::string_view::npos;
    });
  }

 private:
  std::string folded_;
  std::vector<std::string_view> words_;
};

// Where the part of a name that follows so many slashes ends.
std::size_t end_of_part(std::string_view name, std::ptrdiff_t slashes) {
  std::size_t end = name.find('/');
  for (; slashes > 0; --slashes) end = name.find('/', end + 1);
  return end;
}

}  // namespace

std::vector<ClipEntry> Catalog::list(std::string_view after, std::size_t maximum,
                                     std::string_view words, ListOf kind) {
  const SearchWords search(words);
  if (format_ < kFirstWithKeys && kind == ListOf::kPlaylists) return {};
  const auto query = [&] {
    if (format_ < kFirstWithKeys)
      return database_.query("SELECT name, details, id, '' FROM clips WHERE name > ? ORDER BY name",
                             after);
    if (kind == ListOf::kPlaylists)
      return database_.query(
          "SELECT name, details, id, search_text FROM clips WHERE name > ? AND is_playlist ORDER "
          "BY name",
          after);
    return database_.query(
        "SELECT name, details, id, search_text FROM clips WHERE name > ?1 AND (length(?2) = 0 OR "
        "instr(search_text, ?2)) AND (?3 OR NOT is_playlist) ORDER BY name",
        after, search.longest(), kind == ListOf::kAll);
  };
  std::vector<ClipEntry> clips;
  for (Query row = query(); clips.size() < maximum && row.next_row();) {
    if (search.are_all_in(row.bytes(3)))
      clips.push_back({row.bytes(0), row.bytes(1), row.number<ClipId>(2)});
  }
  return clips;
}

FolderPage Catalog::browse(std::string_view folder, std::string_view words, std::size_t offset,
                           std::size_t maximum) {
  const Transaction frozen = freeze();
  const SearchWords search(words);
  const std::string end = folder_end_key(folder);
  const auto entry_of = [this](ClipId clip) {
    Query row = database_.query("SELECT name, details FROM clips WHERE id = ?", clip);
    return row.next_row() ? ClipEntry{row.bytes(0), row.bytes(1), clip} : ClipEntry();
  };
  FolderPage page;
  std::size_t seen = 0;
  // Each query but the last ends at a folder, so that the next can jump over all that is in it.
  for (std::optional<std::string> next = folder_key(folder); next;) {
    const std::string from = *std::exchange(next, std::nullopt);
    Query row = database_.query(
        "SELECT id, sort_key, search_text FROM clips WHERE sort_key >= ?1 AND sort_key < ?2 AND "
        "(length(?3) = 0 OR instr(search_text, ?3)) ORDER BY sort_key",
        BinaryParameter{from}, BinaryParameter{end}, search.longest());
    while (!next && !page.has_more && row.next_row()) {
      if (!search.are_all_in(row.bytes(2))) continue;
      page.has_more = seen == offset + maximum;
      const bool is_on_page = seen++ >= offset && !page.has_more;
      if (search.is_empty() && is_in_subfolder(row.bytes(1), end.size() - 1)) {
        std::string name = entry_of(row.number<ClipId>(0)).name;
        name.resize(end_of_part(name, std::ranges::count(folder, '/')));
        if (!page.has_more) next = folder_end_key(name + '/');
        if (is_on_page) page.folders.push_back(std::move(name));
      } else if (is_on_page) {
        page.clips.push_back(entry_of(row.number<ClipId>(0)));
      }
    }
  }
  return page;
}

}  // namespace stripecast::storage
