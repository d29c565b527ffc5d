#include "storage/format/piece_run.hpp"

#include <algorithm>
#include <tuple>
#include <utility>

namespace stripecast::storage {
namespace {

bool continues(const PieceRun& run, const Piece& piece) {
  return run.count < PieceRun::kMaxPieces && run.last_bytes % kPageSize == 0 &&
         (run.count == 1 || run.last_bytes == run.stride) &&
         std::tuple(run.blob, run.end_block(), run.number, run.disk, run.slots().end(),
                    run.checksums.chunk_size) == std::tie(piece.blob, piece.block, piece.number,
                                                          piece.disk, piece.position,
                                                          piece.checksums.chunk_size);
}

}  // namespace

PieceRun PieceRun::of(const Piece& piece) {
  return {piece.blob,     piece.block, piece.number,   piece.disk,
          piece.position, piece.bytes, piece.checksums};
}

bool PieceRun::is_plausible() const {
  return count > 0 && count <= kMaxPieces && last_bytes > 0 && last_bytes <= kMaxBlockSize &&
         stride <= kMaxBlockSize && stride % kPageSize == 0 && (count == 1) == (stride == 0) &&
         position < kWholeDisk.end() / 2 && block < kWholeDisk.end();
}

Piece PieceRun::piece(std::uint64_t of_block) const {
  PieceRun one = part(of_block, of_block + 1);
  return {blob, of_block, number, disk, one.position, one.last_bytes, std::move(one.checksums)};
}

PieceRun PieceRun::part(std::uint64_t first, std::uint64_t end) const {
  first = std::max(first, block);
  end = std::min(end, end_block());
  PieceRun part{.blob = blob,
                .block = first,
                .number = number,
                .disk = disk,
                .position = position + (first - block) * stride,
                .last_bytes = end == end_block() ? last_bytes : stride,
                .checksums = {.chunk_size = checksums.chunk_size},
                .count = static_cast<std::uint32_t>(end - first),
                .stride = end - first > 1 ? stride : 0};
  const std::span sums = std::span(checksums.sums)
                             .subspan((first - block) * count_of(checksums.chunk_size, stride),
                                      part.chunk_count(checksums.chunk_size));
  part.checksums.sums.assign(sums.begin(), sums.end());
  return part;
}

PieceRun PieceRun::part_within(DiskRange range) const {
  if (count == 1) return *this;
  const std::uint64_t skipped = (std::max(range.position, position) - position) / stride;
  return part(block + std::min<std::uint64_t>(skipped, count - 1),
              block + count_of(stride, range.end() - position));
}

std::vector<PieceRun> join_pieces(std::span<const Piece> pieces) {
  std::vector<const Piece*> in_order(pieces.size());
  std::ranges::transform(pieces, in_order.begin(), [](const Piece& piece) { return &piece; });
  std::ranges::sort(in_order, {},
                    [](const Piece* piece) { return std::pair(piece->disk, piece->position); });
  std::vector<PieceRun> runs;
  for (const Piece* piece : in_order) {
    if (runs.empty() || !continues(runs.back(), *piece)) {
      runs.push_back(PieceRun::of(*piece));
      continue;
    }
    PieceRun& run = runs.back();
    run.stride = std::exchange(run.last_bytes, piece->bytes);
    ++run.count;
    std::ranges::copy(piece->checksums.sums, std::back_inserter(run.checksums.sums));
  }
  std::ranges::sort(
      runs, {}, [](const PieceRun& run) { return std::tuple(run.blob, run.block, run.number); });
  return runs;
}

}  // namespace stripecast::storage
