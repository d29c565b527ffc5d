#pragma once

#include <cstddef>
#include <functional>
#include <span>
#include <string>

#include "storage/writing/piece_writer.hpp"

namespace stripecast::storage {

// Adds one clip, which is whole once commit() returns and otherwise leaves no trace. Its calls
// block.
class ClipWriter {
 public:
  // Fills the whole span with the blob's next bytes, or throws.
  using ByteSource = std::function<void(std::span<std::byte>)>;

  // This and commit() throw NameTaken, unless `replace`.
  ClipWriter(Library& library, std::string name, bool replace);

  void add_blob(std::string role, std::string_view annotation, std::uint64_t bytes,
                const ByteSource& source);
  // Returns whether every block has all its pieces. If a disk failed late, some are left to repair.
  bool commit(std::string details);

 private:
  Library& library_;
  Manifest manifest_;
  bool replace_;
  std::uint64_t seed_;
  PieceWriter writer_;
};

}  // namespace stripecast::storage
