#include "storage/cache/cached_block.hpp"

#include <algorithm>
#include <cassert>

#include "storage/format/checksum.hpp"
#include "storage/format/geometry.hpp"

namespace stripecast::storage {

using scheduler::ByteRange;

CachedBlock::CachedBlock(std::vector<Piece> copies)
    : copies_(std::move(copies)), chunks_(count_of(kChunkSize, size()), ChunkState::kAbsent) {}

void CachedBlock::set_buffer(std::shared_ptr<Buffer> buffer) {
  buffer_ = std::move(buffer);
  std::ranges::fill(chunks_, ChunkState::kAbsent);
}

bool CachedBlock::is_whole() const {
  return std::ranges::count(chunks_, ChunkState::kVerified) == std::ssize(chunks_);
}

bool CachedBlock::is_in_flight() const {
  return std::ranges::find(chunks_, ChunkState::kInFlight) != chunks_.end();
}

std::optional<ByteRange> CachedBlock::verified_at(std::uint32_t offset) const {
  std::size_t first = offset / kChunkSize;
  std::size_t end = first;
  while (end < chunks_.size() && chunks_[end] == ChunkState::kVerified) ++end;
  if (end == first) return std::nullopt;
  while (first > 0 && chunks_[first - 1] == ChunkState::kVerified) --first;
  return bytes_of(first, end);
}

bool CachedBlock::is_lost_at(std::uint32_t offset) const {
  return std::ranges::all_of(
      copies_, [&](const Piece& copy) { return has_failed(copy.disk, offset / kChunkSize); });
}

std::optional<CachedBlock::NextRead> CachedBlock::next_read(std::uint32_t offset) const {
  std::size_t first = offset / kChunkSize;
  while (first < chunks_.size() && chunks_[first] != ChunkState::kAbsent) ++first;
  if (first >= chunks_.size()) return std::nullopt;

  NextRead read;
  for (const Piece& copy : copies_) {
    if (!has_failed(copy.disk, first)) read.copies.push_back({copy.disk, copy.position});
  }
  if (read.copies.empty()) return std::nullopt;

  const auto can_join = [&](std::size_t chunk) {
    return chunks_[chunk] == ChunkState::kAbsent &&
           std::ranges::none_of(read.copies,
                                [&](const auto& copy) { return has_failed(copy.disk, chunk); });
  };
  std::size_t end = first + 1;
  while (end < chunks_.size() && can_join(end)) ++end;
  read.bytes = bytes_of(first, end);
  return read;
}

void CachedBlock::start_read(ByteRange bytes) {
  for (std::size_t chunk = bytes.begin / kChunkSize; chunk * kChunkSize < bytes.end; ++chunk) {
    assert(chunks_[chunk] == ChunkState::kAbsent);
    chunks_[chunk] = ChunkState::kInFlight;
  }
}

bool CachedBlock::finish_read(DiskId disk, ByteRange bytes, bool succeeded) {
  const Piece& copy = *std::ranges::find(copies_, disk, &Piece::disk);
  bool all_good = true;
  for (std::size_t chunk = bytes.begin / kChunkSize; chunk * kChunkSize < bytes.end; ++chunk) {
    const ByteRange range = bytes_of(chunk, chunk + 1);
    const bool good = succeeded && checksum(buffer_->memory.subspan(range.begin, range.size())) ==
                                       copy.checksums[chunk];
    chunks_[chunk] = good ? ChunkState::kVerified : ChunkState::kAbsent;
    if (!good) faults_.push_back({disk, chunk});
    all_good = all_good && good;
  }
  return all_good;
}

bool CachedBlock::has_failed(DiskId disk, std::size_t chunk) const {
  return std::ranges::find(faults_, Fault{disk, chunk}) != faults_.end();
}

ByteRange CachedBlock::bytes_of(std::size_t first_chunk, std::size_t end_chunk) const {
  return {static_cast<std::uint32_t>(first_chunk * kChunkSize),
          std::min(size(), static_cast<std::uint32_t>(end_chunk * kChunkSize))};
}

}  // namespace stripecast::storage
