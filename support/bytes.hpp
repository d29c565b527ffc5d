// Big-endian numbers in byte strings, as every media format has them.
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <string>
#include <string_view>

namespace stripecast {

inline std::string_view as_text(std::span<const std::byte> bytes) {
  return {reinterpret_cast<const char*>(bytes.data()), bytes.size()};
}

// Appends the low `size` bytes of `value`.
inline void put_number(std::string& out, std::uint64_t value, int size) {
  while (size-- > 0) out += static_cast<char>(value >> (8 * size));
}

// Takes values off the front of untrusted bytes. Past the end it gives zeros and turns bad.
class ByteReader {
 public:
  explicit ByteReader(std::string_view bytes) : rest_(bytes) {}

  std::string_view take(std::uint64_t size) {
    if (size > rest_.size()) {
      is_good_ = false;
      return rest_ = {};
    }
    const std::string_view taken = rest_.substr(0, size);
    rest_.remove_prefix(size);
    return taken;
  }

  std::uint64_t number(int size) {
    std::uint64_t value = 0;
    for (const char byte : take(static_cast<std::uint64_t>(size))) {
      value = value << 8 | static_cast<std::uint8_t>(byte);
    }
    return value;
  }

  [[nodiscard]] std::string_view rest() const { return rest_; }
  [[nodiscard]] bool is_good() const { return is_good_; }

 private:
  std::string_view rest_;
  bool is_good_ = true;
};

// Zero past the end.
constexpr std::uint8_t byte_at(std::string_view bytes, std::size_t index) {
  return index < bytes.size() ? static_cast<std::uint8_t>(bytes[index]) : 0;
}

}  // namespace stripecast
