#include "storage/library/clip_writer.hpp"

#include <fmt/format.h>
#include <spdlog/spdlog.h>

#include <algorithm>
#include <array>
#include <set>

#include "storage/format/checksum.hpp"

namespace stripecast::storage {
namespace {

// Enough blocks in flight to keep every disk busy, within a fixed amount of memory.
constexpr std::uint64_t kBlocksInFlightPerDisk = 4;
constexpr std::uint64_t kMostBytesInFlight = 2 * std::uint64_t{kLargestBlockSize};

// Free space in coarse steps, so that a seed gives the same placement on every run although other
// programs use the drives.
std::vector<std::uint64_t> weights_of(std::span<const std::uint64_t> free_bytes) {
  constexpr std::uint64_t kSteps = 64;
  const std::uint64_t step = std::ranges::max(free_bytes) / kSteps + 1;
  std::vector<std::uint64_t> weights;
  for (const std::uint64_t bytes : free_bytes) weights.push_back(count_of(step, bytes));
  return weights;
}

}  // namespace

ClipWriter::ClipWriter(Library& library, std::string name, bool replace)
    : library_(library), turn_(library.change_mutex_), free_bytes_(library.disks_.size()) {
  if (const auto old = library.catalog_.find(name)) {
    if (!replace) throw NameTaken(name);
    change_.removed.push_back(*old);
  }
  const LibrarySettings& settings = library.settings();
  const std::vector<DiskId> present = library.disks_.present();
  if (present.size() < settings.redundancy.pieces) {
    throw std::runtime_error(fmt::format("{} copies need as many disks, but only {} can be found",
                                         settings.redundancy.pieces, present.size()));
  }
  library.reclaim();
  for (const DiskId id : present) free_bytes_[index_of(id)] = library.disks_.find(id)->free_bytes();
  change_.added = {.id = static_cast<ClipId>(random_number()),
                   .name = std::move(name),
                   .redundancy = settings.redundancy};
  memory_ = std::make_shared<BlockMemory>(
      std::min(kMostBytesInFlight, kBlocksInFlightPerDisk * present.size() * settings.block_size),
      settings.block_size);
  memory_->on_room([this] {
    const std::scoped_lock lock(mutex_);
    ++times_room_came_;
    progress_.notify_all();
  });
}

ClipWriter::~ClipWriter() {
  wait_for_writes();
  memory_->on_room(nullptr);
  if (!committed_) give_back_slots();
}

void ClipWriter::add_blob(std::string role, std::string annotation, std::uint64_t bytes,
                          const Source& source) {
  const LibrarySettings& settings = library_.settings();
  std::vector<Blob>& blobs = change_.added->blobs;
  const std::array<std::uint64_t, 3> seed{
      settings.seed, static_cast<std::uint64_t>(library_.catalog_.last_change()), blobs.size()};
  scheduler::Striper striper(settings.layout, free_bytes_.size(), settings.redundancy.pieces,
                             checksum(std::as_bytes(std::span(seed))));
  const auto id = static_cast<BlobId>(random_number());
  blobs.push_back({id, std::move(role), bytes, std::move(annotation)});

  for (std::uint64_t block = 0; block * settings.block_size < bytes; ++block) {
    const auto size = static_cast<std::uint32_t>(
        std::min<std::uint64_t>(settings.block_size, bytes - block * settings.block_size));
    const std::shared_ptr<Buffer> buffer = take_buffer(size);
    const std::span content = buffer->memory.first(size);
    source(content);
    place({.blob = id, .block = block, .bytes = size, .checksums = chunk_checksums(content)},
          striper);
    for (const Piece& piece : std::span(change_.pieces).last(settings.redundancy.pieces)) {
      write(piece, buffer);
    }
  }
}

void ClipWriter::commit(std::string details) {
  wait_for_writes();
  throw_if_failed();
  std::set<DiskId> written;
  for (const Piece& piece : change_.pieces) written.insert(piece.disk);
  for (const DiskId id : written) library_.disks_.find(id)->sync_slots();
  change_.added->details = std::move(details);
  library_.commit(change_);
  committed_ = true;
  library_.reclaim();
}

std::shared_ptr<Buffer> ClipWriter::take_buffer(std::uint32_t bytes) {
  for (;;) {
    std::unique_lock lock(mutex_);
    throw_if_failed();
    const std::uint64_t seen = times_room_came_;
    lock.unlock();
    if (auto buffer = memory_->allocate(bytes)) return buffer;
    lock.lock();
    progress_.wait(lock, [&] { return times_room_came_ != seen; });
  }
}

void ClipWriter::place(const Piece& block, scheduler::Striper& striper) {
  const std::uint32_t copies = library_.settings().redundancy.pieces;
  std::vector<std::uint64_t> weights = weights_of(free_bytes_);
  for (std::uint32_t number = 0; number < copies;) {
    // Runs again only if a disk proves full, and then chooses among the rest.
    const std::vector<DiskId> chosen = striper.next(weights);
    if (chosen.empty()) {
      throw std::runtime_error(
          fmt::format("the disks are full: fewer than {} have room for another block", copies));
    }
    for (const DiskId id : chosen) {
      if (number == copies) break;
      std::uint64_t& free_bytes = free_bytes_[index_of(id)];
      weights[index_of(id)] = 0;
      const auto position = library_.disks_.find(id)->allocate(block.bytes);
      // Our figure is a guess where disks share a drive: only a refusal proves a disk full.
      free_bytes =
          position ? std::max<std::uint64_t>(free_bytes, block.bytes + 1) - block.bytes : 0;
      if (!position) continue;
      Piece& piece = change_.pieces.emplace_back(block);
      piece.number = number++;
      piece.disk = id;
      piece.position = *position;
    }
  }
}

void ClipWriter::write(const Piece& piece, std::shared_ptr<Buffer> buffer) {
  {
    const std::scoped_lock lock(mutex_);
    ++writes_in_flight_;
  }
  library_.engine().write({piece.disk, piece.position}, std::move(buffer), piece.bytes,
                          [this, disk = piece.disk](int error) {
                            const std::scoped_lock lock(mutex_);
                            if (error != 0 && !first_error_) first_error_ = {disk, error};
                            --writes_in_flight_;
                            progress_.notify_all();
                          });
}

void ClipWriter::wait_for_writes() {
  std::unique_lock lock(mutex_);
  progress_.wait(lock, [this] { return writes_in_flight_ == 0; });
}

void ClipWriter::throw_if_failed() const {
  if (!first_error_) return;
  const auto [disk, error] = *first_error_;
  throw_system_error("cannot write to the disk " + library_.disks_.folder(disk).string(), error);
}

void ClipWriter::give_back_slots() {
  for (const Piece& piece : change_.pieces) {
    library_.disks_.find(piece.disk)->release({piece.position, whole_pages(piece.bytes)});
  }
  for (const DiskId id : library_.disks_.present()) {
    try {
      library_.disks_.find(id)->trim();
    } catch (const std::runtime_error& error) {
      spdlog::warn("{}", error.what());
    }
  }
}

}  // namespace stripecast::storage
