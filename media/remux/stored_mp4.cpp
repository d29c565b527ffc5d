#include "media/remux/stored_mp4.hpp"

#include <algorithm>

#include "media/mp4/boxes.hpp"
#include "support/bytes.hpp"

namespace stripecast::media {
namespace {

// The file up to the end of its moov box.
std::string read_head(const ScratchFile& mp4) {
  std::string head;
  const auto read_more = [&](std::size_t count) {
    head.resize(head.size() + count);
    mp4.read(head.size() - count, std::as_writable_bytes(std::span(head).last(count)));
  };
  for (bool is_moov = false; !is_moov;) {
    read_more(8);
    is_moov = head.ends_with("moov");
    read_more(std::max<std::uint64_t>(
                  8, ByteReader(std::string_view(head).substr(head.size() - 8)).number(4)) -
              8);
  }
  return head;
}

std::vector<std::string_view> tracks_in(std::string_view head) {
  return find_boxes(find_box(head, "moov"), "trak");
}

}  // namespace

void trim_tracks(const ScratchFile& mp4, const std::vector<std::optional<MediaTime>>& ends) {
  if (std::ranges::none_of(ends, [](const auto& end) { return end.has_value(); })) return;
  const std::string head = read_head(mp4);
  const std::vector<std::string_view> tracks = tracks_in(head);
  for (std::size_t number = 0; number < tracks.size() && tracks.size() == ends.size(); ++number) {
    ByteReader edits(find_box(tracks[number], "edts/elst"));
    const int width = edits.number(4) >> 24 == 1 ? 8 : 4;
    // The muxer writes one edit, after an empty one if the track starts late.
    std::uint64_t delay = 0;
    if (edits.number(4) == 2) {
      delay = edits.number(width);
      edits.take(width + 4);
    }
    if (!ends[number] || !edits.is_good()) continue;
    const auto place = static_cast<std::uint64_t>(edits.rest().data() - head.data());
    const auto end = static_cast<std::uint64_t>(to_ticks(*ends[number], kMovieTimescale));
    if (end > delay)
      mp4.write(place, BoxField(std::min(edits.number(width), end - delay), width).bytes);
  }
}

void copy_track_boxes(const ScratchFile& mp4, std::vector<Track>& tracks) {
  constexpr std::size_t kGeometrySize = 44;
  const std::string head = read_head(mp4);
  for (std::size_t number = 0; const std::string_view boxes : tracks_in(head)) {
    Track& track = tracks.at(number++);
    const std::string_view header = find_box(boxes, "tkhd");
    track.geometry = header.substr(header.size() - kGeometrySize);
    track.sample_description = find_box(boxes, "mdia/minf/stbl/stsd");
  }
}

}  // namespace stripecast::media
