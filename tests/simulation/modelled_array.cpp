#include "tests/simulation/modelled_array.hpp"

#include <numeric>

namespace stripecast::tests {

using scheduler::disk_at;
using storage::kChunkSize;

ModelledArray::ModelledArray(EventQueue& events, const ArraySettings& settings)
    : events_(events),
      settings_(settings),
      memory_(settings.engine.cache_bytes),
      pieces_by_disk_(settings.disks),
      disks_(settings.disks) {
  std::vector<std::size_t> order(disks_.size());
  std::iota(order.begin(), order.end(), 0);
  for (std::size_t index = 0; index < settings.clips; ++index) {
    const storage::Blob blob{static_cast<storage::BlobId>(index), "video",
                             1 + events.below(std::uint64_t{80} * kBlockSize)};
    clips_.push_back(std::make_shared<storage::Manifest>(
        storage::Manifest{.id = static_cast<storage::ClipId>(index),
                          .name = std::to_string(index),
                          .redundancy = settings.redundancy,
                          .blobs = {blob}}));
    first_piece_.push_back(pieces_.size());
    for (std::uint64_t block = 0; block * kBlockSize < blob.bytes; ++block) {
      for (std::uint32_t number = 0; number < settings.redundancy.pieces; ++number) {
        if (block % settings.extent_blocks == 0)
          std::swap(order[number], order[number + events.below(order.size() - number)]);
        std::vector<std::size_t>& on_disk = pieces_by_disk_[order[number]];
        on_disk.push_back(pieces_.size());
        pieces_.push_back(
            {blob.id,
             block,
             number,
             disk_at(order[number]),
             (on_disk.size() - 1) * piece_size(kBlockSize, settings.redundancy),
             piece_size(blob.bytes_of_block(block, kBlockSize), settings.redundancy),
             // A clip from before `restripe` may have had single copies made again since.
             {.chunk_size = settings.extent_blocks > 1 && number < index % 3
                                ? storage::kLongChunkSize
                                : kChunkSize}});
      }
    }
  }
  engine_.emplace(
      storage::LibrarySettings{.redundancy = settings.redundancy, .block_size = kBlockSize},
      settings.engine, memory_, false);
  for (std::size_t disk = 0; disk < disks_.size(); ++disk) set_fault(disk, Fault::kNone);
}

std::vector<storage::Piece> ModelledArray::pieces(storage::BlobId blob, std::uint64_t block) const {
  const std::size_t count = settings_.redundancy.pieces;
  const std::span all = std::span(pieces_).subspan(
      first_piece_.at(static_cast<std::size_t>(blob)) + block * count, count);
  return {all.begin(), all.end()};
}

const storage::Piece& ModelledArray::piece_at(const scheduler::Replica& place) const {
  return pieces_[pieces_by_disk_.at(index_of(place.disk))
                     .at(place.position / piece_size(kBlockSize, settings_.redundancy))];
}

void ModelledArray::cause_faults_until(scheduler::TimePoint end) {
  if (events_.now() >= end) return;
  double longest = 0;
  // One that is at work if there is any, since only a read that is under way meets a disk that
  // goes.
  std::size_t first = events_.below(disks_.size());
  for (std::size_t left = disks_.size(); left > 0 && !disks_[first].is_serving; --left)
    first = (first + 1) % disks_.size();
  for (std::size_t count = 0; count < settings_.faulty_at_once; ++count) {
    const std::size_t disk = (first + count) % disks_.size();
    const double lasts = events_.between(0.1, 30);
    set_fault(disk, static_cast<Fault>(1 + events_.below(4)));
    events_.after(lasts, [this, disk] { set_fault(disk, Fault::kNone); });
    longest = std::max(longest, lasts);
  }
  events_.after(longest + events_.between(30, 40), [this, end] { cause_faults_until(end); });
}

void ModelledArray::set_fault(std::size_t disk, Fault fault) {
  disks_[disk].fault = fault;
  disks_[disk].recovered = events_.now();
  engine_->set_disk(disk_at(disk), {.is_present = fault != Fault::kAbsent, .used_bytes = 1 << 30});
  if (fault != Fault::kNone) return;
  serve_next(disks_[disk]);
  // As the server does when a disk passes its probe.
  events_.after(1, [this, disk] { engine_->reset_disk(disk_at(disk)); });
}

std::optional<scheduler::TimePoint> ModelledArray::act() {
  const std::uint64_t rounds = engine_->counters().rounds;
  storage::EngineActions actions = engine_->act(events_.now());
  if (engine_->counters().rounds != rounds) {
    for (Disk& disk : disks_) disk.jobs_of_round.clear();
  }
  for (storage::DiskRequest& request : actions.transfers) start(std::move(request));
  if (!actions.lookups.empty()) {
    for (storage::Lookup& lookup : actions.lookups)
      lookup.pieces = pieces(lookup.blob, lookup.block);
    events_.after(events_.between(0, 0.002), [this, answers = std::move(actions.lookups)] {
      engine_->finish_lookups(answers);
    });
  }
  require(memory_.used() <= memory_.limit(), "the memory is over its limit");
  return actions.wake;
}

void ModelledArray::start(storage::DiskRequest request) {
  constexpr std::size_t kMaxDepth = 32;
  const scheduler::Transfer transfer = request.transfer;
  const storage::Piece& piece = piece_at(transfer.replica);
  Disk& disk = disks_.at(index_of(transfer.replica.disk));
  require(piece.position == transfer.replica.position && transfer.bytes.size() > 0 &&
              transfer.bytes.end <= piece.bytes,
          "a read lies outside its piece");
  const std::uint32_t chunk = piece.checksums.chunk_size;
  require(transfer.bytes.begin % chunk == 0 &&
              (transfer.bytes.end % chunk == 0 || transfer.bytes.end == piece.bytes),
          "a read of part of a chunk cannot be verified");
  if (request.memory.owner) {
    require(disk.fault != Fault::kAbsent, "a block is read from a disk that is away");
    mark_chunks(request, {});
  }
  if (transfer.bytes.begin == 0) disk.jobs_of_round.insert(transfer.job);
  if (const auto budget = settings_.engine.disk_budget) {
    require(std::cmp_less_equal(disk.jobs_of_round.size(), *budget * settings_.redundancy.needed),
            "a disk starts more reads in a round than its budget");
  } else {
    require(disk.queue.size() < kMaxDepth, "a disk's queue is too long");
  }
  for (const std::uint64_t part :
       {static_cast<std::uint64_t>(events_.now().time_since_epoch().count()),
        transfer.replica.position + transfer.bytes.end})
    digest_ = (digest_ ^ part) * 0x100000001b3;
  disk.queue.push_back(std::move(request));
  serve_next(disk);
}

void ModelledArray::serve_next(Disk& disk) {
  constexpr double kBytesPerSecond = 30e6;
  if (disk.is_serving || disk.queue.empty()) return;
  faults_met_.insert(disk.fault);
  if (disk.fault == Fault::kHanging) return;
  const scheduler::Transfer& transfer = disk.queue.front().transfer;
  const std::uint64_t start = transfer.replica.position + transfer.bytes.begin;
  const bool seeks = std::exchange(disk.head_position, start + transfer.bytes.size()) != start;
  const double seconds =
      (seeks ? events_.between(0.004, 0.016) : 0) + transfer.bytes.size() / kBytesPerSecond;
  disk.is_serving = true;
  events_.after(disk.fault == Fault::kSlow ? 8 * seconds : seconds,
                [this, &disk] { finish(disk); });
}

void ModelledArray::finish(Disk& disk) {
  const storage::DiskRequest request = std::move(disk.queue.front());
  disk.queue.pop_front();
  disk.is_serving = false;
  faults_met_.insert(disk.fault);
  storage::DiskResult result{request.transfer.id, disk.fault == Fault::kAbsent ? EIO : 0};
  if (disk.fault == Fault::kRotten) {
    const scheduler::ByteRange bytes = request.transfer.bytes;
    result.bad_chunks.set((bytes.begin + events_.below(bytes.size())) / kChunkSize);
  }
  if (request.memory.owner && result.error == 0) mark_chunks(request, ~result.bad_chunks);
  engine_->finish_transfer(result, events_.now());
  serve_next(disk);
}

void ModelledArray::mark_chunks(const storage::DiskRequest& request,
                                const storage::ChunkSet& intact) {
  const storage::Piece& piece = piece_at(request.transfer.replica);
  ModelledBuffer& buffer = memory_.at(request.memory.owner.get());
  const std::pair block(piece.blob, piece.block);
  require(std::exchange(buffer.block, block).value_or(block) == block, "two blocks share a buffer");
  storage::ChunkSet& chunks = buffer.intact[settings_.redundancy.has_parity() ? piece.number : 0];
  const scheduler::ByteRange bytes = request.transfer.bytes;
  for (std::size_t chunk = bytes.begin / kChunkSize; chunk * kChunkSize < bytes.end; ++chunk)
    chunks[chunk] = intact[chunk];
}

void ModelledArray::check_delivery(storage::BlobId blob, std::uint64_t block,
                                   const storage::Delivery& delivery) const {
  const std::uint32_t needed = settings_.redundancy.needed;
  if (!delivery.buffer) {
    const auto is_healthy = [this](const storage::Piece& piece) {
      const Disk& disk = disks_[index_of(piece.disk)];
      return disk.fault == Fault::kNone &&
             events_.now() > disk.recovered + std::chrono::seconds(20);
    };
    require(std::ranges::count_if(pieces(blob, block), is_healthy) < needed,
            "a block has failed though healthy disks have it");
    return;
  }
  const ModelledBuffer& buffer = memory_.at(delivery.buffer.get());
  require(buffer.block == std::pair(blob, block), "another block is delivered");
  const std::uint32_t end = piece_size(delivery.bytes.end, settings_.redundancy);
  for (std::size_t chunk = delivery.bytes.begin / kChunkSize; chunk * kChunkSize < end; ++chunk) {
    std::uint32_t intact = 0;
    for (const auto& [place, chunks] : buffer.intact) intact += chunks[chunk] ? 1 : 0;
    require(intact >= needed, "bytes are delivered that were not read right");
  }
}

void ModelledArray::check_for_leaks() {
  for (const storage::ClipHandle& clip : clips_)
    require(clip.use_count() == 1, "the engine still holds a clip");
  require(engine_->admission().stats(events_.now()).load < 1e-6, "admission still counts a view");

  // All memory can be had again: each of these readers holds on to a block of its own.
  const std::uint64_t room = memory_.limit() / stripe_size(kBlockSize, settings_.redundancy);
  std::vector<std::shared_ptr<const storage::Buffer>> held;
  std::uint64_t asked = 0;
  for (const storage::ClipHandle& clip : clips_) {
    const storage::Blob& blob = clip->blobs.front();
    for (std::uint64_t block = 0; block < blob.bytes / kBlockSize && asked < room; ++block) {
      engine_->read(
          storage::ReaderId{++asked},
          {clip, blob.id, {}, {{block, 0, {events_.now()}, events_.now()}}},
          [&held](const storage::Delivery& delivery) { held.push_back(delivery.buffer); });
    }
  }
  const auto give_up = events_.now() + std::chrono::minutes(1);
  while (events_.advance(act()) && events_.now() < give_up) {
  }
  require(held.size() == room, "memory is held that nobody wants");

  held.clear();
  engine_.reset();
  require(memory_.buffer_count() == 0, "a buffer outlives the engine");
}

}  // namespace stripecast::tests
