#include "media/mp4/source_layout.hpp"

#include <fstream>

#include "media/mp4/boxes.hpp"
#include "support/bytes.hpp"

namespace stripecast::media {
namespace {

constexpr std::uint64_t kMaxIndexBytes = 256 << 20;
constexpr std::uint64_t kLongHeaderSize = 16;

void read_movie(std::string_view movie, SourceLayout& layout) {
  for (const std::string_view track : find_boxes(movie, "trak")) {
    const std::string_view name = find_box(track, "udta/name");
    if (!name.empty()) layout.track_names[track_id_of(track)] = name.substr(0, name.find('\0'));
  }
  const bool has_duration =
      find_box(movie, "mvex/mehd").find_first_not_of('\0', 4) != std::string_view::npos;
  layout.is_open_ended = !find_box(movie, "mvex").empty() && !has_duration;
}

// Recorders may give each fragment a segment index of its own, which promises nothing.
bool lists_several_fragments(std::string_view index) {
  ByteReader reader(index);
  reader.take(reader.number(4) >> 24 == 1 ? 26 : 18);
  return reader.number(2) > 1;
}

}  // namespace

SourceLayout read_source_layout(const std::filesystem::path& mp4) {
  const std::uint64_t file_size = std::filesystem::file_size(mp4);
  std::ifstream file(mp4, std::ios::binary);
  const auto read = [&](std::uint64_t offset, std::uint64_t size) {
    std::string bytes(std::min({size, file_size - offset, kMaxIndexBytes}), '\0');
    file.seekg(static_cast<std::streamoff>(offset)).read(bytes.data(), std::ssize(bytes));
    return bytes;
  };
  SourceLayout layout;
  for (std::uint64_t offset = 0; offset < file_size;) {
    const std::string header = read(offset, kLongHeaderSize);
    ByteReader reader(header);
    std::uint64_t size = reader.number(4);
    const std::string_view type = reader.take(4);
    if (size == 1) size = reader.number(8);
    if (!reader.is_good() || size < 8 || size > file_size - offset) {
      if (layout.is_open_ended && type != "mdat") layout.broken_fragment = offset;
      break;
    }
    if (type == "moov") read_movie(read(offset + 8, size - 8), layout);
    if (type == "sidx" && lists_several_fragments(read(offset + 8, size - 8)))
      layout.is_open_ended = false;
    if ((type == "moov" || type == "sidx") && !layout.is_open_ended) break;
    offset += size;
  }
  return layout;
}

}  // namespace stripecast::media
