#include "client/simulation/engine/simulated_library.hpp"

namespace stripecast::client {
namespace {

constexpr std::size_t kMinPartExtents = 16;

}  // namespace

SimulatedLibrary::SimulatedLibrary(const storage::LibrarySettings& settings, std::size_t disks)
    : settings_(settings),
      part_extents_((kMinPartExtents + disks - 1) / disks * disks),
      random_(settings.seed),
      used_bytes_(disks) {}

const storage::ClipHandle& SimulatedLibrary::clip(std::size_t number, std::uint64_t bytes) {
  Clip& clip = clips_[number];
  if (clip.manifest) return clip.manifest;
  clip.seed = random_();
  return clip.manifest = std::make_shared<storage::Manifest>(
             storage::Manifest{.id = static_cast<storage::ClipId>(number),
                               .name = std::to_string(number),
                               .redundancy = settings_.redundancy,
                               .blobs = {{static_cast<storage::BlobId>(number), "video", bytes}}});
}

SimulatedLibrary::Places SimulatedLibrary::place_part(const Clip& clip) {
  using scheduler::Layout;
  // These two go round the disks in the same way from a clip's start to its end.
  const bool repeats =
      settings_.layout == Layout::kRoundRobin || settings_.layout == Layout::kRandomCycles;
  scheduler::Striper striper(settings_.layout, used_bytes_.size(), settings_.redundancy.pieces,
                             repeats ? clip.seed : random_(), scheduler::kMaxLead);
  const std::vector<std::uint64_t> equal_room(used_bytes_.size(), 1);
  const std::uint64_t slot = std::uint64_t{settings_.extent_length()} *
                             piece_size(settings_.block_size, settings_.redundancy);
  Places places;
  for (std::uint64_t extent = 0; extent < part_extents_; ++extent) {
    for (const scheduler::DiskId disk : striper.next(equal_room)) {
      std::uint64_t& used = used_bytes_[index_of(disk)];
      places.push_back({disk, std::exchange(used, used + slot)});
    }
  }
  return places;
}

std::vector<storage::Piece> SimulatedLibrary::locate(storage::BlobId blob, std::uint64_t block) {
  Clip& clip = clips_.at(static_cast<std::size_t>(blob));
  const storage::Redundancy redundancy = settings_.redundancy;
  const std::uint64_t extent = block / settings_.extent_length();
  Places& places = clip.parts[extent / part_extents_];
  if (places.empty()) places = place_part(clip);

  const std::uint64_t offset =
      block % settings_.extent_length() * piece_size(settings_.block_size, redundancy);
  const std::uint32_t bytes = piece_size(
      clip.manifest->blobs.front().bytes_of_block(block, settings_.block_size), redundancy);
  std::vector<storage::Piece> pieces;
  pieces.reserve(redundancy.pieces);
  for (std::uint32_t piece = 0; piece < redundancy.pieces; ++piece) {
    const scheduler::Replica& place = places[extent % part_extents_ * redundancy.pieces + piece];
    pieces.push_back({blob,
                      block,
                      piece,
                      place.disk,
                      place.position + offset,
                      bytes,
                      {.chunk_size = settings_.chunk_size()}});
  }
  return pieces;
}

}  // namespace stripecast::client
