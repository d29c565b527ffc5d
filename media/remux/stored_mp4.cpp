#include "media/remux/stored_mp4.hpp"

#include <algorithm>

#include "media/mp4/boxes.hpp"
#include "support/bytes.hpp"

namespace stripecast::media {
namespace {

std::vector<std::string_view> tracks_in(std::string_view moov) {
  return find_boxes(find_box(moov, "moov"), "trak");
}

}  // namespace

PlacedBox read_top_box(const ScratchFile& mp4, std::string_view type) {
  const auto read = [&mp4](std::uint64_t offset, std::uint64_t size) {
    std::string bytes(size, '\0');
    mp4.read(offset, std::as_writable_bytes(std::span(bytes)));
    return bytes;
  };
  for (std::uint64_t offset = 0;;) {
    const std::string header = read(offset, 8);
    std::uint64_t size = ByteReader(header).number(4);
    if (size == 1) size = ByteReader(read(offset + 8, 8)).number(8);
    if (header.ends_with(type)) return {offset, read(offset, size)};
    offset += std::max<std::uint64_t>(8, size);
  }
}

void trim_tracks(const ScratchFile& mp4, const std::vector<std::optional<MediaTime>>& ends) {
  if (std::ranges::none_of(ends, [](const auto& end) { return end.has_value(); })) return;
  const PlacedBox moov = read_top_box(mp4, "moov");
  for (const std::string_view track : tracks_in(moov.bytes)) {
    const std::uint64_t number = track_id_of(track) - 1;
    ByteReader edits(find_box(track, "edts/elst"));
    const int width = edits.number(4) >> 24 == 1 ? 8 : 4;
    // The muxer writes one edit, after an empty one if the track starts late.
    std::uint64_t delay = 0;
    if (edits.number(4) == 2) {
      delay = edits.number(width);
      edits.take(width + 4);
    }
    if (number >= ends.size() || !ends[number] || !edits.is_good()) continue;
    const auto place =
        moov.offset + static_cast<std::uint64_t>(edits.rest().data() - moov.bytes.data());
    const auto end = static_cast<std::uint64_t>(to_ticks(*ends[number], kMovieTimescale));
    if (end > delay)
      mp4.write(place, BoxField(std::min(edits.number(width), end - delay), width).bytes);
  }
}

void mark_as_dolby_vision(const ScratchFile& mp4) {
  const PlacedBox moov = read_top_box(mp4, "moov");
  const std::string_view entries = find_box(moov.bytes, "moov/trak/mdia/minf/stbl/stsd");
  if (const std::size_t tag = entries.find("hvc1"); tag != std::string_view::npos)
    mp4.write(moov.offset + static_cast<std::uint64_t>(entries.data() - moov.bytes.data()) + tag,
              "dvh1");
}

void copy_track_boxes(const ScratchFile& mp4, std::vector<Track>& tracks) {
  constexpr std::size_t kGeometrySize = 44;
  const PlacedBox moov = read_top_box(mp4, "moov");
  const std::vector<std::string_view> all = tracks_in(moov.bytes);
  for (std::size_t number = 0; Track & track : tracks) {
    const std::string_view boxes = all.at(number++);
    const std::string_view header = find_box(boxes, "tkhd");
    track.geometry = header.substr(header.size() - kGeometrySize);
    track.sample_description = find_box(boxes, "mdia/minf/stbl/stsd");
  }
}

}  // namespace stripecast::media
