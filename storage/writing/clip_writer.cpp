#include "storage/writing/clip_writer.hpp"

#include <fmt/format.h>
#include <spdlog/spdlog.h>

#include <algorithm>
#include <array>
#include <numeric>

#include "storage/format/checksum.hpp"
#include "support/error.hpp"

namespace stripecast::storage {
namespace {

std::uint64_t mix(std::uint64_t seed, std::uint64_t salt) {
  const std::array both{seed, salt};
  return checksum(std::as_bytes(std::span(both)));
}

}  // namespace

ClipWriter::ClipWriter(Library& library, std::string name, bool replace)
    : library_(library),
      manifest_{.id = static_cast<ClipId>(random_number()),
                .name = std::move(name),
                .redundancy = library.settings().redundancy},
      replace_(replace),
      seed_(mix(mix(library.settings().seed,
                    static_cast<std::uint64_t>(library.metadata().last_change())),
                checksum(manifest_.name))),
      writer_(library, kIngestSlack, seed_) {
  if (!replace && library.find(manifest_.name)) throw NameTaken(manifest_.name);
  const Redundancy redundancy = manifest_.redundancy;
  if (writer_.usable_disks() < redundancy.pieces) {
    throw StorageError(fmt::format("{} {} need as many disks, but only {} can be used",
                                   redundancy.pieces, redundancy.has_parity() ? "pieces" : "copies",
                                   writer_.usable_disks()));
  }
}

Blob ClipWriter::add_blob(std::string role, std::string_view annotation, std::uint64_t bytes,
                          const ByteSource& source) {
  const LibrarySettings settings = library_.settings();
  const Blob& blob = manifest_.blobs.emplace_back(
      Blob{static_cast<BlobId>(random_number()), std::move(role), bytes, Annotation(annotation)});
  std::vector<std::uint32_t> numbers(manifest_.redundancy.pieces);
  std::iota(numbers.begin(), numbers.end(), 0);
  scheduler::Striper striper(settings.layout, writer_.weights().size(), numbers.size(),
                             mix(seed_, manifest_.blobs.size()), scheduler::kMaxLead);

  std::vector<DiskId> disks;
  for (std::uint64_t block = 0; block * settings.block_size < bytes; ++block) {
    auto stripe =
        writer_.take_stripe(blob.bytes_of_block(block, settings.block_size), manifest_.redundancy);
    source(stripe->content());
    stripe->encode();
    if (block % settings.extent_length() == 0) {
      disks = striper.next(writer_.weights());
      writer_.begin_extent(slot_bytes(blob, block, block + settings.extent_length(),
                                      settings.block_size, manifest_.redundancy));
    }
    writer_.write({std::move(stripe), blob.id, block, numbers, disks});
    if (writer_.unplaced() > 0) throw StorageError(writer_.cause());
  }
  return blob;
}

bool ClipWriter::commit(std::string details) {
  manifest_.details = std::move(details);
  return finish([this](std::span<const Piece> pieces, bool needs_repair) {
    library_.clip_editor().add(manifest_, pieces, replace_, needs_repair);
  });
}

bool ClipWriter::commit_revision(const std::string& name, const ManifestChange& change) {
  return finish([&](std::span<const Piece> pieces, bool needs_repair) {
    library_.clip_editor().revise(name, change, pieces, needs_repair);
  });
}

bool ClipWriter::finish(
    const std::function<void(std::span<const Piece>, bool needs_repair)>& record) {
  std::uint64_t blocks = 0;
  for (const Blob& blob : manifest_.blobs)
    blocks += count_of(library_.settings().block_size, blob.bytes);

  bool has_all = false;
  writer_.commit([&](std::span<const Piece> pieces) {
    std::map<std::pair<BlobId, std::uint64_t>, std::uint32_t> counts;
    for (const Piece& piece : pieces) ++counts[{piece.blob, piece.block}];
    const auto readable = std::ranges::count_if(
        counts, [this](const auto& each) { return each.second >= manifest_.redundancy.needed; });
    has_all = pieces.size() == blocks * manifest_.redundancy.pieces;
    const bool can_be_repaired =
        std::cmp_equal(readable, blocks) && writer_.usable_disks() >= manifest_.redundancy.pieces;
    if (!has_all && !can_be_repaired) throw StorageError(writer_.cause());
    record(pieces, !has_all);
  });
  if (!has_all) spdlog::warn("{}", writer_.cause());
  library_.tidy_up();
  return has_all;
}

}  // namespace stripecast::storage
