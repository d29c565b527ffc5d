#include "media/remux/fast_start_mp4.hpp"

#include <algorithm>
#include <array>
#include <utility>

#include "media/mp4/boxes.hpp"
#include "media/remux/stored_mp4.hpp"
#include "support/bytes.hpp"

namespace stripecast::media {
namespace {

// A table of 32 bits becomes one of 64 if it has to.
std::string shifted_chunks(std::string_view table, bool is_wide, std::uint64_t shift) {
  ByteReader reader(table);
  const std::string_view counts = reader.take(8);
  std::vector<std::uint64_t> offsets;
  while (!reader.rest().empty()) offsets.push_back(reader.number(is_wide ? 8 : 4) + shift);
  is_wide = is_wide || (!offsets.empty() && offsets.back() > UINT32_MAX);
  std::string entries;
  for (const std::uint64_t offset : offsets) put_number(entries, offset, is_wide ? 8 : 4);
  return box(is_wide ? "co64" : "stco", {counts, entries});
}

std::string shifted_boxes(std::string_view boxes, std::uint64_t shift) {
  constexpr std::array<std::string_view, 5> kWayToChunks{"moov", "trak", "mdia", "minf", "stbl"};
  std::string shifted;
  for (const auto& [type, contents] : split_boxes(boxes)) {
    if (type == "stco" || type == "co64") {
      shifted += shifted_chunks(contents, type == "co64", shift);
    } else if (std::ranges::count(kWayToChunks, type) > 0) {
      shifted += box(type, {shifted_boxes(contents, shift)});
    } else {
      shifted += box(type, {contents});
    }
  }
  return shifted;
}

}  // namespace

std::string index_for_the_front(std::string_view moov, std::int64_t more) {
  for (std::uint64_t shift = moov.size();;) {
    std::string shifted = shifted_boxes(moov, shift + static_cast<std::uint64_t>(more));
    if (std::exchange(shift, shifted.size()) == shifted.size()) return shifted;
  }
}

FastStartMp4::FastStartMp4(ScratchFile file) : file_(std::move(file)) {
  const PlacedBox moov = read_top_box(file_, "moov");
  const std::string index = index_for_the_front(moov.bytes);
  head_ = read_top_box(file_, "ftyp").bytes + index;
  shift_ = index.size();
  size_ = moov.offset + shift_;
}

void FastStartMp4::read(std::uint64_t offset, std::span<std::byte> bytes) const {
  std::size_t copied = 0;
  if (offset < head_.size())
    copied = head_.copy(reinterpret_cast<char*>(bytes.data()), bytes.size(), offset);
  if (copied < bytes.size()) file_.read(offset + copied - shift_, bytes.subspan(copied));
}

}  // namespace stripecast::media
