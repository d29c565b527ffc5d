#include "media/mp4/boxes.hpp"

#include "support/bytes.hpp"
#include "support/text.hpp"

namespace stripecast::media {
namespace {

constexpr std::size_t kHeaderSize = 8;

}  // namespace

BoxField::BoxField(std::uint64_t value, int size) { put_number(bytes, value, size); }

std::string box(std::string_view type, std::initializer_list<BoxField> fields) {
  std::size_t size = kHeaderSize;
  for (const BoxField& field : fields) size += field.bytes.size();
  std::string bytes = u32(size).bytes;
  bytes += type;
  for (const BoxField& field : fields) bytes += field.bytes;
  return bytes;
}

std::vector<std::pair<std::string_view, std::string_view>> split_boxes(std::string_view boxes) {
  std::vector<std::pair<std::string_view, std::string_view>> all;
  for (ByteReader reader(boxes); !reader.rest().empty();) {
    const std::uint64_t size = reader.number(4);
    const std::string_view type = reader.take(4);
    const std::string_view contents = reader.take(size - kHeaderSize);
    if (reader.is_good()) all.emplace_back(type, contents);
  }
  return all;
}

std::vector<std::string_view> find_boxes(std::string_view boxes, std::string_view type) {
  std::vector<std::string_view> found;
  for (const auto& [own_type, contents] : split_boxes(boxes)) {
    if (own_type == type) found.push_back(contents);
  }
  return found;
}

std::uint64_t track_id_of(std::string_view track) {
  ByteReader header(find_box(track, "tkhd"));
  header.take(header.number(4) >> 24 == 1 ? 16 : 8);
  return header.number(4);
}

std::string_view find_box(std::string_view boxes, std::string_view path) {
  for (const std::string_view type : split(path, '/')) {
    const std::vector<std::string_view> found = find_boxes(boxes, type);
    boxes = found.empty() ? std::string_view() : found.front();
  }
  return boxes;
}

}  // namespace stripecast::media
