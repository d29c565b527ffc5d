#pragma once

#include <functional>
#include <span>
#include <string>
#include <vector>

#include "storage/library/metadata_store.hpp"

namespace stripecast::storage {

class NameTaken : public Error {
 public:
  explicit NameTaken(const std::string& name)
      : Error(ErrorKind::kConflict, "the name \"" + name + "\" is taken; use --name or --replace") {
  }
};

class NoSuchClip : public Error {
 public:
  explicit NoSuchClip(const std::string& name)
      : Error(ErrorKind::kNotFound, "there is no clip named \"" + name + "\"") {}
};

// Pieces that have been written and synced for a clip, and those that it no longer needs.
struct PieceSwap {
  ClipId clip{};
  std::vector<Piece> gained;
  std::vector<Piece> dropped;
};

// The changes to a library's clips. Safe on any thread. A call that throws has changed nothing.
class ClipEditor {
 public:
  ClipEditor(MetadataStore& metadata, DiskSet& disks) : metadata_(metadata), disks_(disks) {}

  void add(const Manifest& clip, std::span<const Piece> pieces, bool replace, bool needs_repair);
  void remove(std::span<const std::string> names);
  // The change may give the clip another name, other details and other blobs. `pieces` are those of
  // the new blobs, written and synced.
  void revise(const std::string& name, const ManifestChange& change,
              std::span<const Piece> pieces = {}, bool needs_repair = false);
  void rename(const std::string& old_name, const std::string& name);
  // The caller frees the slots of the pieces dropped, once nobody reads them.
  void swap_pieces(std::span<const PieceSwap> swaps);
  void set_piece_count(std::span<const std::string> names, std::uint32_t pieces);
  // Frees the slots of removed clips and of dropped blobs, but for those that somebody reads.
  void reclaim(const std::function<bool(ClipId, std::optional<BlobId>)>& is_held);

 private:
  // A disk that is on its way out may have been given pieces before that was decided.
  [[nodiscard]] bool has_leaving_disk(const RecordsByDisk& gains) const;

  MetadataStore& metadata_;
  DiskSet& disks_;
};

}  // namespace stripecast::storage
