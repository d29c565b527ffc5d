// The boxes that MP4 files are made of (ISO/IEC 14496-12, 4.2).
#pragma once

#include <cstdint>
#include <initializer_list>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace stripecast::media {

// A field of a box: a number of so many bytes, or bytes as they are.
struct BoxField {
  BoxField(std::uint64_t value, int size);
  BoxField(std::string_view text) : bytes(text) {}
  BoxField(const std::string& text) : bytes(text) {}
  BoxField(const char* text) : bytes(text) {}

  std::string bytes;
};

inline BoxField u16(std::uint64_t value) { return {value, 2}; }
inline BoxField u32(std::uint64_t value) { return {value, 4}; }
inline BoxField u64(std::uint64_t value) { return {value, 8}; }
inline BoxField zeros(std::size_t count) { return std::string(count, '\0'); }

[[nodiscard]] std::string box(std::string_view type, std::initializer_list<BoxField> fields);

// The type and the contents of each.
[[nodiscard]] std::vector<std::pair<std::string_view, std::string_view>> split_boxes(
    std::string_view boxes);
// The contents of each box of that type among `boxes`.
[[nodiscard]] std::vector<std::string_view> find_boxes(std::string_view boxes,
                                                       std::string_view type);
// The id in the contents of a trak box.
[[nodiscard]] std::uint64_t track_id_of(std::string_view track);

// The contents of the first box at a path such as "mdia/minf"; empty if there is none.
[[nodiscard]] std::string_view find_box(std::string_view boxes, std::string_view path);

}  // namespace stripecast::media
