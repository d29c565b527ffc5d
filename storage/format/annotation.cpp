#include "storage/format/annotation.hpp"

#include <zstd.h>

#include <algorithm>
#include <array>
#include <charconv>
#include <cstdint>
#include <span>
#include <vector>

#include "support/error.hpp"

namespace stripecast::storage {
namespace {

constexpr std::string_view kZstdMark = "\x28\xb5\x2f\xfd";
constexpr int kZstdLevel = 3;
constexpr std::size_t kMinTableCells = 32;
constexpr std::size_t kMaxColumns = 4;
constexpr std::uint64_t kMaxPackedBytes = 256 << 20;

[[noreturn]] void refuse_annotation() { throw StorageError("a clip's annotation is damaged"); }

void put_varint(std::string& bytes, std::uint64_t value) {
  for (; value >= 0x80; value >>= 7) bytes += static_cast<char>(value | 0x80);
  bytes += static_cast<char>(value);
}

std::uint64_t take_varint(std::string_view& bytes) {
  std::uint64_t value = 0;
  for (int shift = 0; shift < 64 && !bytes.empty(); shift += 7) {
    const auto byte = static_cast<std::uint8_t>(bytes.front());
    bytes.remove_prefix(1);
    value |= std::uint64_t{byte & 0x7fU} << shift;
    if (byte < 0x80) return value;
  }
  refuse_annotation();
}

void print_cell(std::string& text, std::int64_t cell) {
  std::array<char, 24> digits;
  text.append(digits.data(), std::to_chars(digits.begin(), digits.end(), cell).ptr);
}

// The integers between commas that the text starts with, as far as printing would give them back.
std::vector<std::int64_t> take_cells(std::string_view& text) {
  std::vector<std::int64_t> cells;
  for (std::string printed;; printed.clear()) {
    if (!cells.empty()) printed = ",";
    std::int64_t cell = 0;
    if (!text.starts_with(printed)) return cells;
    std::from_chars(text.data() + printed.size(), text.data() + text.size(), cell);
    print_cell(printed, cell);
    if (!text.starts_with(printed)) return cells;
    text.remove_prefix(printed.size());
    cells.push_back(cell);
  }
}

// Column by column, each cell as its difference from the one above.
std::string encode_table(std::span<const std::int64_t> cells, std::size_t columns) {
  std::string bytes;
  put_varint(bytes, cells.size());
  put_varint(bytes, columns);
  for (std::size_t column = 0; column < columns; ++column) {
    for (std::uint64_t above = 0, cell = column; cell < cells.size(); cell += columns) {
      const std::uint64_t step = cells[cell] - above;
      put_varint(bytes, (step << 1) ^ -(step >> 63));
      above = cells[cell];
    }
  }
  return bytes;
}

void decode_table(std::string_view& bytes, std::string& text) {
  const std::uint64_t count = take_varint(bytes);
  const std::uint64_t columns = take_varint(bytes);
  if (count > bytes.size() || columns == 0 || columns > kMaxColumns) refuse_annotation();
  std::vector<std::int64_t> cells(count);
  for (std::size_t column = 0; column < columns; ++column) {
    for (std::uint64_t value = 0, cell = column; cell < count; cell += columns) {
      const std::uint64_t code = take_varint(bytes);
      value += (code >> 1) ^ -(code & 1);
      cells[cell] = static_cast<std::int64_t>(value);
    }
  }
  for (const std::int64_t& cell : cells) {
    if (&cell != cells.data()) text += ',';
    print_cell(text, cell);
  }
}

// Plain text and tables in turn.
std::string encode_tables(std::string_view text) {
  std::string bytes;
  std::string_view plain = text.substr(0, 0);
  const auto put_plain = [&] {
    put_varint(bytes, plain.size());
    bytes += plain;
  };
  while (!text.empty()) {
    const std::vector<std::int64_t> cells = take_cells(text);
    if (cells.size() < kMinTableCells) {
      if (cells.empty()) text.remove_prefix(1);
      plain = {plain.begin(), text.begin()};
      continue;
    }
    put_plain();
    std::array<std::string, kMaxColumns> tries;
    for (std::size_t columns = 1; columns <= kMaxColumns; ++columns)
      tries.at(columns - 1) = encode_table(cells, columns);
    bytes += *std::ranges::min_element(tries, {}, &std::string::size);
    plain = text.substr(0, 0);
  }
  put_plain();
  return bytes;
}

std::string decode_tables(std::string_view bytes) {
  for (std::string text;; decode_table(bytes, text)) {
    const std::uint64_t plain = take_varint(bytes);
    if (plain > bytes.size()) refuse_annotation();
    text += bytes.substr(0, plain);
    bytes.remove_prefix(plain);
    if (bytes.empty()) return text;
  }
}

}  // namespace

Annotation::Annotation(std::string_view text) {
  if (text.size() <= kShortBytes && !text.starts_with(kZstdMark)) {
    stored_ = text;
    return;
  }
  const std::string tables = encode_tables(text);
  stored_.resize(ZSTD_compressBound(tables.size()));
  const std::size_t size =
      ZSTD_compress(stored_.data(), stored_.size(), tables.data(), tables.size(), kZstdLevel);
  if (ZSTD_isError(size) != 0)
    throw StorageError(std::string("cannot pack an annotation: ") + ZSTD_getErrorName(size));
  stored_.resize(size);
  stored_.shrink_to_fit();
}

Annotation Annotation::from_stored(std::string bytes) {
  Annotation annotation;
  annotation.stored_ = std::move(bytes);
  return annotation;
}

std::string Annotation::text() const {
  if (!stored_.starts_with(kZstdMark)) return stored_;
  const std::uint64_t size = ZSTD_getFrameContentSize(stored_.data(), stored_.size());
  if (size > kMaxPackedBytes) refuse_annotation();
  std::string tables(size, '\0');
  if (ZSTD_decompress(tables.data(), size, stored_.data(), stored_.size()) != size)
    refuse_annotation();
  return decode_tables(tables);
}

}  // namespace stripecast::storage
