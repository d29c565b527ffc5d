#pragma once

#include <string>
#include <string_view>

namespace stripecast::storage {

// Text that goes with a blob. A long one is kept packed, and its tables of numbers then take a
// small part of their size. See docs/format.md.
class Annotation {
 public:
  // Up to this size it is kept as it is, and every disk's journal has it.
  static constexpr std::size_t kShortBytes = 1 << 10;

  Annotation() = default;
  explicit Annotation(std::string_view text);
  [[nodiscard]] static Annotation from_stored(std::string bytes);

  // Throws if it is damaged.
  [[nodiscard]] std::string text() const;
  [[nodiscard]] const std::string& stored() const { return stored_; }

  bool operator==(const Annotation& other) const {
    return stored_ == other.stored_ || text() == other.text();
  }

 private:
  std::string stored_;
};

}  // namespace stripecast::storage
