#pragma once

#include <cstddef>
#include <functional>
#include <span>
#include <string>

#include "storage/writing/piece_writer.hpp"

namespace stripecast::storage {

// Adds one clip, or new blobs to one. That is whole once it is committed, and otherwise leaves no
// trace. Its calls block.
class ClipWriter {
 public:
  // Fills the whole span with the blob's next bytes, or throws.
  using ByteSource = std::function<void(std::span<std::byte>)>;

  // This and commit() throw NameTaken, unless `replace`.
  ClipWriter(Library& library, std::string name, bool replace);

  Blob add_blob(std::string role, std::string_view annotation, std::uint64_t bytes,
                const ByteSource& source);
  // Returns whether every block has all its pieces. If a disk failed late, some are left to repair.
  bool commit(std::string details);
  // In place of that, for the clip that has the `name`. The change must take in all that was added.
  bool commit_revision(const std::string& name, const ManifestChange& change);

 private:
  bool finish(const std::function<void(std::span<const Piece>, bool needs_repair)>& record);
  Library& library_;
  Manifest manifest_;
  bool replace_;
  std::uint64_t seed_;
  PieceWriter writer_;
};

}  // namespace stripecast::storage
